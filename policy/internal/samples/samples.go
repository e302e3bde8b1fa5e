package samples

import (
	"cmp"
	"encoding/binary"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// maxStates bounds the work. Each glob like *word* can double it.
const maxStates = 20_000

// Glob is for one name. Fold is applied to a name before it is matched.
type Glob struct {
	Pattern string
	Fold    func(string) string
}

// Sample is a name, and the indexes of the globs that match it.
type Sample struct {
	Name    string
	Matches []int
}

// Of returns a sample for each set of globs that some name matches, those with the fewest
// first. The empty name has none. ok is false if there are too many to find them all.
func Of(globs []Glob) (found []Sample, ok bool) {
	var all product
	for _, g := range globs {
		all = append(all, newAutomaton(g))
	}
	type visit struct {
		name   string
		states []int
	}
	queue, letters := []visit{{"", make([]int, len(all))}}, alphabet(globs)
	visited, sampled := map[string]bool{}, map[string]bool{}
	for i := 0; i < len(queue); i++ {
		for _, letter := range letters {
			v := visit{queue[i].name + string(letter), all.next(queue[i].states, letter)}
			if !isNew(visited, v.states) {
				continue
			}
			if queue = append(queue, v); len(queue) > maxStates || all.overgrown(v.states) {
				return nil, false
			}
			if matches := all.matches(v.states); isNew(sampled, matches) {
				found = append(found, Sample{all.readable(v.name, matches), matches})
			}
		}
	}
	slices.SortStableFunc(found, func(a, b Sample) int { return cmp.Compare(len(a.Matches), len(b.Matches)) })
	return found, true
}

func isNew(seen map[string]bool, numbers []int) bool {
	var key []byte
	for _, n := range numbers {
		key = binary.AppendUvarint(key, uint64(n))
	}
	if seen[string(key)] {
		return false
	}
	seen[string(key)] = true
	return true
}

type product []*automaton

func (p product) next(states []int, on rune) []int {
	after := make([]int, len(p))
	for i, a := range p {
		after[i] = a.next(states[i], on)
	}
	return after
}

func (p product) overgrown(states []int) bool {
	for i, a := range p {
		if len(a.states[states[i]]) > maxStates {
			return true
		}
	}
	return false
}

func (p product) matches(states []int) (indexes []int) {
	for i, a := range p {
		if a.accepts(states[i]) {
			indexes = append(indexes, i)
		}
	}
	return indexes
}

func (p product) run(name string) []int {
	states := make([]int, len(p))
	for _, letter := range name {
		states = p.next(states, letter)
	}
	return p.matches(states)
}

// readable prefers x.pdf to .pdf, which is the shortest name that matches *.pdf.
func (p product) readable(name string, matches []int) string {
	if strings.HasPrefix(name, ".") && slices.Equal(p.run("x"+name), matches) {
		return "x" + name
	}
	return name
}

// alphabet returns each character of the globs in every letter case, its neighbours, which
// stand for the inside and outside of ranges, and all of ASCII where a range could matter.
func alphabet(globs []Glob) (letters []rune) {
	add := func(r rune) {
		for other := r; utf8.ValidRune(r) && r != 0 && r != '/' && !slices.Contains(letters, other); other = unicode.SimpleFold(other) {
			letters = append(letters, other)
		}
	}
	for _, r := range "xyz_0" {
		add(r)
	}
	for _, g := range globs {
		for _, r := range g.Pattern {
			add(r)
		}
	}
	for _, g := range globs {
		if !strings.Contains(g.Pattern, "[") {
			continue
		}
		for r := range '~' - ' ' + 1 {
			add('~' - r)
		}
		for _, r := range g.Pattern {
			add(r + 1)
			add(r - 1)
		}
	}
	stranger := '\u4e00' // of no letter case, and in no glob
	for slices.Contains(letters, stranger) {
		stranger++
	}
	return append(letters, stranger)
}
