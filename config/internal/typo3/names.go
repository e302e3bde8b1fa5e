package typo3

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/fencefs/fencefs/config/internal/rows"
)

// claim is a record's wish for a name in the configuration.
type claim struct {
	*record
	wish string
	name *string
}

// giveNames grants each wish that is a valid name, is not reserved and is nobody
// else's. The others get their uid added, so that no two records can become one.
func (c *converter) giveNames(kind string, claims []claim, reserved func(string) bool) {
	wishes := map[string]int{}
	for _, cl := range claims {
		wishes[cl.wish]++
	}
	for _, cl := range claims {
		name := usable(cl.wish)
		if name == cl.wish && name != "" && wishes[name] == 1 && !reserved(name) {
			*cl.name = name
			continue
		}
		if name = strings.TrimLeft(name, "@"); name == "" {
			name = kind
		}
		unique := fmt.Sprintf("%s-%d", name, cl.uid)
		for again := 2; wishes[unique] > 0; again++ {
			unique = fmt.Sprintf("%s-%d-%d", name, cl.uid, again)
		}
		wishes[unique]++
		*cl.name = unique
		c.note(cl.place, "the %s is called %s here, since its name is taken, reserved or not valid in fencefs", kind, rows.Show(unique))
	}
}

// usable returns the name without what fencefs refuses, and with room for a uid.
func usable(name string) string {
	const mostBytes = 200
	name = strings.Map(func(r rune) rune {
		if r == '/' || r == '\\' || unicode.IsControl(r) {
			return '-'
		}
		return r
	}, name)
	if name == "." || name == ".." {
		return ""
	}
	return strings.ToValidUTF8(name[:min(len(name), mostBytes)], "")
}
