package rows

import "strings"

// splitter cuts text into records. encoding/csv would not tell NULL from "NULL".
type splitter struct {
	rest      string
	line      int // of the start of rest
	separator byte
	// raw gives quotes no meaning, as in the output of mysql --batch.
	raw bool
}

// next returns a record, or what is wrong with it.
func (s *splitter) next() (cells []cell, fault string) {
	for {
		if len(cells) == maxColumns {
			return nil, "the row has more than 1024 cells, the limit; select only the columns that the import needs"
		}
		var c cell
		if opening := strings.TrimLeft(s.rest, " "); !s.raw && strings.HasPrefix(opening, `"`) {
			end := closingQuote(opening)
			if end < 0 {
				return nil, "a quote in this row is never closed; the file may be cut short, so export it again"
			}
			c = cell{text: strings.ReplaceAll(opening[1:end], `""`, `"`), quoted: true}
			s.line += strings.Count(c.text, "\n")
			s.rest = strings.TrimLeft(opening[end+1:], " ")
		} else {
			end := 0
			for end < len(s.rest) && s.rest[end] != s.separator && s.rest[end] != '\n' {
				end++
			}
			c.text, s.rest = s.rest[:end], s.rest[end:]
		}
		cells = append(cells, c)
		switch {
		case s.rest == "":
			return cells, ""
		case s.rest[0] == '\n':
			s.rest, s.line = s.rest[1:], s.line+1
			return cells, ""
		case s.rest[0] != s.separator:
			return nil, `text follows a closing quote in this row; write a quote inside a cell as "", or export the table as JSON`
		}
		s.rest = s.rest[1:]
	}
}

func closingQuote(s string) int {
	for i := 1; i < len(s); i++ {
		if s[i] != '"' {
			continue
		}
		if i+1 == len(s) || s[i+1] != '"' {
			return i
		}
		i++
	}
	return -1
}
