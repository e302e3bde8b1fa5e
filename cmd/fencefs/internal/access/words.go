package access

import (
	"math/bits"
	"strings"
	"sync"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

const allRights = policy.Administer<<1 - 1

type level struct {
	name   string
	rights policy.Rights
}

var ladder = sync.OnceValue(func() (levels []level) {
	builtin, _ := engine.New(policy.Spec{}) // an empty spec has nothing to be wrong
	for _, name := range []string{"view", "contribute", "manage"} {
		rights, _ := builtin.ParseLevel(name)
		levels = append(levels, level{name, rights})
	}
	return levels
})

func count(rights policy.Rights) int { return bits.OnesCount32(uint32(rights)) }

// spell returns the shortest exact wording of a cell's rights: a level, a level with
// what it lacks and adds, or a list. named tells that it is a single name.
func spell(cell policy.Access) (words string, named bool) {
	var judged policy.Rights // on a file, not all of them
	for _, reason := range cell.Reasons {
		judged |= reason.Right
	}
	switch {
	case cell.Level != "":
		return cell.Level, true
	case cell.Rights == judged:
		return "all", true
	}
	return shortest(cell.Rights, judged), count(cell.Rights) == 1
}

// shortest leaves out of a level the rights that are not judged.
func shortest(rights, judged policy.Rights) string {
	words, length := rights.String(), count(rights)
	for _, l := range ladder() {
		more, less := rights&^l.rights, l.rights&judged&^rights
		if n := 1 + count(more|less); n < length {
			words, length = l.name+signed(" +", more)+signed(" -", less), n
		}
	}
	return words
}

func signed(sign string, rights policy.Rights) string {
	if rights == 0 {
		return ""
	}
	return sign + strings.ReplaceAll(rights.String(), ", ", sign)
}

// caveats returns what keeps a cell's rights from being the whole truth.
func caveats(cell policy.Access) (lines []string) {
	for _, r := range cell.Refused {
		lines = append(lines, "held, but refused: "+cited(r))
	}
	for _, r := range cell.Exceptions {
		lines = append(lines, cited(r))
	}
	return lines
}

func cited(r policy.Reason) string {
	if r.Right != 0 {
		r.Text = shortest(r.Right, allRights) + ": " + r.Text
	}
	if source := r.Source.String(); source != "" {
		return r.Text + " (" + source + ")"
	}
	return r.Text
}
