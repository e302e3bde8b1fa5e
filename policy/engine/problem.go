package engine

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/fencefs/fencefs/policy"
)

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

func (p *Policy) source(at key) policy.Source {
	if p.locate == nil || at == nil {
		return policy.Source{}
	}
	return p.locate(at...)
}

func (p *Policy) problem(at key, message string) policy.Problem {
	return policy.Problem{Source: p.source(at), Key: at.String(), Message: message}
}

func sortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }
