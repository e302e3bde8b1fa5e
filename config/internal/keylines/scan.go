package keylines

import (
	"strings"

	"github.com/BurntSushi/toml"
)

type scanner struct {
	*Index
	rest string
	line int
}

// Scan indexes a document, in time linear in its length.
func Scan(document string) *Index {
	s := scanner{
		Index: &Index{nodes: []node{{}}, children: map[edge]int{}},
		rest:  strings.TrimPrefix(document, "\ufeff"),
		line:  1,
	}
	table := 0
	for s.more() {
		if s.take("[") {
			table = s.header()
		} else {
			s.assignment(table)
		}
	}
	return s.Index
}

func (s *scanner) header() int {
	array := s.take("[")
	at, _ := s.key(0)
	s.take("]")
	n := &s.nodes[at]
	s.redefinedIf(n.assigned || n.headed || !array && n.entries > 0)
	if !array {
		n.headed, n.line = true, s.line
		return at
	}
	s.take("]")
	n.entries++
	return s.entry(at, n.entries-1, s.line)
}

func (s *scanner) assignment(table int) {
	at, existed := s.key(table)
	s.redefinedIf(existed)
	if s.take("=") {
		s.value(at, s.nodes[at].depth)
		s.nodes[at].assigned = true
	}
}

// key reads a dotted key below a table, and returns the node of its last part.
func (s *scanner) key(table int) (at int, existed bool) {
	for {
		s.more()
		line := s.line
		at, existed = s.child(table, s.name(), line)
		s.endIfTooDeep(s.nodes[at].depth)
		s.advance(len(s.rest) - len(strings.TrimLeft(s.rest, " \t")))
		if !s.take(".") {
			return at, existed
		}
		s.redefinedIf(s.nodes[at].assigned)
		if table = at; s.nodes[at].entries > 0 {
			table = s.entry(at, s.nodes[at].entries-1, line)
		}
	}
}

func (s *scanner) name() string {
	if !s.atString() {
		return s.until(" \t\r\n.=[]{},#\"'")
	}
	written := s.quoted()
	if written[0] == '"' && strings.Contains(written, `\`) {
		// Escapes are rare, and must mean what they mean to the parser.
		var parsed struct{ Name string }
		if _, err := toml.Decode("Name = "+written, &parsed); err == nil {
			return parsed.Name
		}
	}
	return strings.TrimSuffix(written[1:], written[:1])
}

// value steps over a value, and indexes the tables inside it.
func (s *scanner) value(at, depth int) {
	s.endIfTooDeep(depth)
	switch {
	case !s.more():
	case s.atString():
		s.quoted()
	case s.take("{"):
		for s.more() && !s.take("}") {
			if !s.take(",") {
				s.assignment(at)
			}
		}
	case s.take("["):
		for index := 0; s.more() && !s.take("]"); {
			switch {
			case s.take(","):
				index++
			case s.rest[0] == '{' || s.rest[0] == '[':
				s.value(s.entry(at, index, s.line), depth+1)
			default:
				s.value(at, depth)
			}
		}
	default:
		s.until("\n,]}#") // not a space: a date-time may have one
	}
}

func (s *scanner) atString() bool { return s.rest != "" && (s.rest[0] == '"' || s.rest[0] == '\'') }

// quoted takes a string of any of the four kinds, with its quotes.
func (s *scanner) quoted() string {
	quote := s.rest[0]
	fence := s.rest[:1]
	if len(s.rest) >= 3 && s.rest[1] == quote && s.rest[2] == quote {
		fence = s.rest[:3]
	}
	end := len(fence)
	for end < len(s.rest) && !strings.HasPrefix(s.rest[end:], fence) {
		if quote == '"' && s.rest[end] == '\\' {
			end++
		}
		end++
	}
	end += len(fence)
	// The text of a multi-line string may end in quotes.
	for len(fence) == 3 && end < len(s.rest) && s.rest[end] == quote {
		end++
	}
	return s.advance(end)
}

// more steps over space and comments, and reports whether anything follows.
func (s *scanner) more() bool {
	for s.rest != "" {
		switch s.rest[0] {
		case ' ', '\t', '\r', '\n':
			s.advance(1)
		case '#':
			s.until("\r\n")
		default:
			return true
		}
	}
	return false
}

// until takes all before the next of stops, and one byte at least, so that every loop ends.
func (s *scanner) until(stops string) string {
	end := strings.IndexAny(s.rest, stops)
	if end < 0 {
		end = len(s.rest)
	}
	return s.advance(max(end, 1))
}

func (s *scanner) take(token string) (found bool) {
	s.rest, found = strings.CutPrefix(s.rest, token)
	return found
}

func (s *scanner) advance(bytes int) string {
	taken := s.rest[:min(bytes, len(s.rest))]
	s.rest = s.rest[len(taken):]
	s.line += strings.Count(taken, "\n")
	return taken
}

func (s *scanner) redefinedIf(clash bool) {
	if clash && s.Redefined == 0 {
		s.Redefined = s.line
	}
}

func (s *scanner) endIfTooDeep(depth int) {
	if depth > MaxDepth && s.TooDeep == 0 {
		s.TooDeep, s.rest = s.line, ""
	}
}
