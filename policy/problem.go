package policy

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Source is a place in a configuration file. The zero Source is unknown.
type Source struct {
	File string `json:"file,omitempty"`
	Line int    `json:"line,omitempty"`
}

// String returns FILE:LINE, or as much of it as is known.
func (s Source) String() string {
	if s.Line == 0 {
		return s.File
	}
	return s.File + ":" + strconv.Itoa(s.Line)
}

// Problem is one error in a Spec, or one warning about it.
type Problem struct {
	Source
	// Key is the TOML key concerned, such as groups.editors.mounts or rules[3].deny.
	// Rules count from 1.
	Key     string `json:"key,omitempty"`
	Message string `json:"message"`
}

// String returns the problem as FILE:LINE: KEY: MESSAGE.
func (p Problem) String() string {
	parts := []string{p.Source.String(), p.Key, p.Message}
	return strings.Join(slices.DeleteFunc(parts, func(s string) bool { return s == "" }), ": ")
}

// Problems is the error for a Spec that cannot be used.
type Problems []Problem

// Error returns one line for each problem.
func (ps Problems) Error() string {
	lines := make([]string, len(ps))
	for i, p := range ps {
		lines[i] = p.String()
	}
	return strings.Join(lines, "\n")
}

// key is the path of a TOML key.
type key []string

func (k key) with(more ...string) key { return slices.Concat(k, key(more)) }

func (k key) String() string {
	var b strings.Builder
	for i, part := range k {
		if index, err := strconv.Atoi(part); err == nil && i == 1 && strings.HasSuffix(k[0], "rules") {
			fmt.Fprintf(&b, "[%d]", index+1)
			continue
		}
		if i > 0 {
			b.WriteByte('.')
		}
		if part == "" || strings.ContainsFunc(part, needsQuotes) {
			part = strconv.Quote(part)
		}
		b.WriteString(part)
	}
	return b.String()
}

func needsQuotes(r rune) bool {
	return r != '_' && r != '-' && (r < '0' || r > '9') && (r < 'a' || r > 'z') && (r < 'A' || r > 'Z')
}

func (p *Policy) source(at key) Source {
	if p.locate == nil || at == nil {
		return Source{}
	}
	return p.locate(at...)
}

func (p *Policy) problem(at key, message string) Problem {
	return Problem{Source: p.source(at), Key: at.String(), Message: message}
}

// suggestion returns a clause that names the valid name nearest to a wrong one.
func suggestion(wrong string, valid []string) string {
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

func sortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }
