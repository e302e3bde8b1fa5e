package engine

import (
	"fmt"

	"golang.org/x/text/unicode/norm"

	"github.com/fencefs/fencefs/policy/internal/wording"
)

// maxComparisons bounds the search for the nearest name, which compares each
// byte of the wrong name with each byte of the known ones.
const maxComparisons = 2_000_000

// hint returns a clause on how to mend a name that is not among the known ones.
func hint[V any](wrong string, known map[string]V) string {
	for _, other := range []string{norm.NFC.String(wrong), norm.NFD.String(wrong)} {
		if _, ok := known[other]; ok {
			return fmt.Sprintf("; here it is spelt %+q and where it is defined %+q, with its accents in another Unicode form; copy it from there", wrong, other)
		}
	}
	bytes := 0
	for name := range known {
		if bytes += len(name); bytes*min(len(wrong), maxNameBytes) > maxComparisons {
			return "; check its spelling, or define it"
		}
	}
	return wording.Suggestion(wrong, sortedKeys(known))
}
