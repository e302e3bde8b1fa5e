package samples

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/bmatcuk/doublestar/v4"
)

// automaton runs one glob. A state is the set of the glob's tails that are still to be
// matched, and states are made as they are reached. The first is the start.
type automaton struct {
	fold   func(string) string
	states [][]string
	index  map[string]int
	moves  map[move]int
}

type move struct {
	from int
	on   rune
}

func newAutomaton(g Glob) *automaton {
	a := &automaton{fold: g.Fold, index: map[string]int{}, moves: map[move]int{}}
	a.state(unfold(nil, g.Pattern))
	return a
}

func (a *automaton) state(tails []string) int {
	slices.Sort(tails)
	key := strings.Join(append(tails, ""), "/")
	if _, known := a.index[key]; !known {
		a.index[key] = len(a.states)
		a.states = append(a.states, tails)
	}
	return a.index[key]
}

func (a *automaton) accepts(state int) bool { return slices.Contains(a.states[state], "") }

func (a *automaton) next(state int, on rune) int {
	to, known := a.moves[move{state, on}]
	if !known {
		tails := a.states[state]
		for _, folded := range a.fold(string(on)) {
			tails = step(tails, folded)
		}
		to = a.state(tails)
		a.moves[move{state, on}] = to
	}
	return to
}

func step(tails []string, on rune) (after []string) {
	for _, tail := range tails {
		switch atom := firstAtom(tail); {
		case atom == "*":
			after = unfold(after, tail)
		case atom != "" && doublestar.MatchUnvalidated(atom, string(on)):
			after = unfold(after, tail[len(atom):])
		}
	}
	return after
}

// unfold adds a tail, and those that it comes to without taking a character.
func unfold(tails []string, tail string) []string {
	switch {
	case slices.Contains(tails, tail) || len(tails) > maxStates:
		return tails
	case strings.HasPrefix(tail, "*"):
		return unfold(append(tails, tail), tail[1:])
	case strings.HasPrefix(tail, "{"):
		alternatives, rest := splitBraces(tail)
		for _, alternative := range alternatives {
			tails = unfold(tails, alternative+rest)
		}
		return tails
	}
	return append(tails, tail)
}

// firstAtom returns a star, or what matches one character.
func firstAtom(pattern string) string {
	_, end := utf8.DecodeRuneInString(pattern)
	switch {
	case strings.HasPrefix(pattern, `\`):
		_, size := utf8.DecodeRuneInString(pattern[1:])
		end += size
	case strings.HasPrefix(pattern, "["):
		if end < len(pattern) && (pattern[end] == '!' || pattern[end] == '^') {
			end++
		}
		for first := true; end < len(pattern) && (first || pattern[end] != ']'); first = false {
			if pattern[end] == '\\' {
				end++
			}
			end++
		}
		end++
	}
	return pattern[:min(end, len(pattern))]
}

func splitBraces(pattern string) (alternatives []string, rest string) {
	for i, start, depth := 1, 1, 0; i < len(pattern); i++ {
		switch c := pattern[i]; {
		case c == '\\':
			i++
		case c == '{':
			depth++
		case c == '}' && depth > 0:
			depth--
		case c == '}':
			return append(alternatives, pattern[start:i]), pattern[i+1:]
		case c == ',' && depth == 0:
			alternatives, start = append(alternatives, pattern[start:i]), i+1
		}
	}
	return nil, ""
}
