package config

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/fencefs/fencefs/policy"
)

// key is the path of a TOML key. A rule or a test is addressed by its index from 0.
type key []string

func (k key) with(name string) key { return append(slices.Clip(k), name) }

// String writes the key as [policy.Problem] documents it.
func (k key) String() string {
	const bare = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-"
	var b strings.Builder
	for i, part := range k {
		if index, err := strconv.Atoi(part); err == nil && i == 1 && (strings.HasSuffix(k[0], "rules") || k[0] == "tests") {
			fmt.Fprintf(&b, "[%d]", index+1)
			continue
		}
		if i > 0 {
			b.WriteByte('.')
		}
		if part == "" || strings.Trim(part, bare) != "" {
			part = strconv.Quote(part)
		}
		b.WriteString(part)
	}
	return b.String()
}

func (k key) problem(locate func(...string) policy.Source, format string, args ...any) policy.Problem {
	return policy.Problem{Source: locate(k...), Key: k.String(), Message: fmt.Sprintf(format, args...)}
}

func byLine(problems []policy.Problem) policy.Problems {
	slices.SortStableFunc(problems, func(a, b policy.Problem) int { return cmp.Compare(a.Line, b.Line) })
	return problems
}

// nearest returns the valid name that is most like a wrong one.
func nearest(wrong string, valid []string) string {
	const longestCompared = 256
	wrong = strings.ToLower(wrong[:min(len(wrong), longestCompared)])
	distance := func(name string) int { return levenshtein.ComputeDistance(wrong, strings.ToLower(name)) }
	// Two swapped letters count as two edits, so among equals the same length wins.
	surplus := func(name string) int { return max(len(name)-len(wrong), len(wrong)-len(name)) }
	return slices.MinFunc(valid, func(a, b string) int {
		return cmp.Or(cmp.Compare(distance(a), distance(b)), cmp.Compare(surplus(a), surplus(b)))
	})
}
