package access

import (
	"math/bits"
	"strconv"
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

// wording is a set of rights as a level with more and less. Without a level, it is a list.
type wording struct {
	level      string
	more, less policy.Rights
}

// wordingOf returns the shortest exact wording of a cell's rights.
func wordingOf(cell policy.Access) wording {
	var judged policy.Rights // on a file, not all of them
	for _, reason := range cell.Reasons {
		judged |= reason.Right
	}
	switch {
	case cell.Level != "":
		return wording{level: cell.Level}
	case cell.Rights == judged:
		return wording{level: "all"}
	}
	return shortest(cell.Rights, judged)
}

// shortest leaves out of a level the rights that are not judged.
func shortest(rights, judged policy.Rights) wording {
	best := wording{more: rights}
	for _, l := range ladder() {
		if w := (wording{l.name, rights &^ l.rights, l.rights & judged &^ rights}); w.length() < best.length() {
			best = w
		}
	}
	return best
}

// length counts names.
func (w wording) length() int { return min(len(w.level), 1) + count(w.more|w.less) }

// String returns such words as "manage -deleteFile".
func (w wording) String() string {
	if w.level == "" {
		return w.more.String()
	}
	return w.signed(func(sign string, rights policy.Rights) string {
		return strings.ReplaceAll(rights.String(), ", ", sign)
	})
}

// counted returns such words as "manage -1", for a narrow cell.
func (w wording) counted() string {
	switch {
	case w.length() == 1:
		return w.String()
	case w.level == "":
		return strconv.Itoa(w.length()) + " rights"
	}
	return w.signed(func(_ string, rights policy.Rights) string { return strconv.Itoa(count(rights)) })
}

func (w wording) signed(say func(sign string, rights policy.Rights) string) string {
	words := w.level
	if w.more != 0 {
		words += " +" + say(" +", w.more)
	}
	if w.less != 0 {
		words += " -" + say(" -", w.less)
	}
	return words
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
		r.Text = shortest(r.Right, allRights).String() + ": " + r.Text
	}
	if source := r.Source.String(); source != "" {
		return r.Text + " (" + source + ")"
	}
	return r.Text
}
