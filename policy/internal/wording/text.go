package wording

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
)

// Printable quotes text that could disturb a terminal or forge a log line.
func Printable(s string) string {
	if !utf8.ValidString(s) || strings.ContainsFunc(s, func(r rune) bool { return !strconv.IsPrint(r) }) {
		return strconv.Quote(s)
	}
	return s
}

// Suggestion returns a clause that names the valid name nearest to a wrong one.
func Suggestion(wrong string, valid []string) string {
	const longestCompared = 256
	wrong = strings.ToLower(wrong[:min(len(wrong), longestCompared)])
	best, least := "", -1
	for _, name := range valid {
		d := 2 * levenshtein.ComputeDistance(wrong, strings.ToLower(name))
		if len(name) != len(wrong) {
			d++ // of two equally near, the one with swapped letters is likelier
		}
		if least < 0 || d < least {
			best, least = name, d
		}
	}
	if least < 0 {
		return "; none is defined, so add it first"
	}
	return fmt.Sprintf("; the nearest is %q", best)
}
