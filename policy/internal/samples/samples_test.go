package samples

import (
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/bmatcuk/doublestar/v4"
)

func matching(globs []Glob, name string) (indexes []int) {
	for i, g := range globs {
		if doublestar.MatchUnvalidated(g.Pattern+"\x00", g.Fold(name)+"\x00") {
			indexes = append(indexes, i)
		}
	}
	return indexes
}

func FuzzEveryNameHasItsSample(f *testing.F) {
	f.Add("*.pdf", "report*", "report.pdf")
	f.Add("[a-m]?", "[!k]{x,}", "K")
	f.Add("{a,b{c,d}}*", `\**`, "bd*")
	f.Add("[]a]", `[\]-z]`, "^")
	f.Add("*\u00e9", "[\u00e0-\u00ff]*", "\u00c9t\u00e9")
	f.Fuzz(func(t *testing.T, exact, folded, name string) {
		all := exact + folded + name
		if !doublestar.ValidatePattern(exact) || !doublestar.ValidatePattern(folded) || name == "" || len(all) > 40 ||
			!utf8.ValidString(all) || strings.ContainsAny(all, "/\x00") {
			t.Skip()
		}
		globs := []Glob{{exact, strings.Clone}, {strings.ToLower(folded), strings.ToLower}}
		found, ok := Of(globs)
		for _, sample := range found {
			if want := matching(globs, sample.Name); !slices.Equal(sample.Matches, want) {
				t.Errorf("%q matches %v, not %v", sample.Name, want, sample.Matches)
			}
		}
		if want := matching(globs, name); ok && !slices.ContainsFunc(found, func(s Sample) bool { return slices.Equal(s.Matches, want) }) {
			t.Errorf("%q matches %v, as none of %+v does", name, want, found)
		}
	})
}
