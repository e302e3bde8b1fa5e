package tomltext

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

const lineWidth = 100

// Writer collects a document. The zero value is ready.
//
// The key of a value is written as it is given, so that it can be dotted. Pass
// anything but a literal through [Key].
type Writer struct {
	out strings.Builder
	// attached tells that the last line is a comment on what comes next.
	attached bool
}

// Text returns what has been written.
func (w *Writer) Text() string { return w.out.String() }

func (w *Writer) line(s string) {
	w.out.WriteString(s + "\n")
	w.attached = false
}

// Blank ends a paragraph. It never leaves two empty lines, or one at the top.
func (w *Writer) Blank() {
	if s := w.out.String(); s != "" && !strings.HasSuffix(s, "\n\n") {
		w.line("")
	}
}

// Comment writes one line of comment. Line breaks in it are shown as \n.
func (w *Writer) Comment(format string, args ...any) {
	w.line(strings.TrimRight("# "+escape(fmt.Sprintf(format, args...), ""), " "))
	w.attached = true
}

// Table starts [a.b], after an empty line unless a comment is right above.
func (w *Writer) Table(path ...string) { w.header("[" + Key(path...) + "]") }

// Entry starts [[a.b]], as Table does.
func (w *Writer) Entry(path ...string) { w.header("[[" + Key(path...) + "]]") }

func (w *Writer) header(s string) {
	if !w.attached {
		w.Blank()
	}
	w.line(s)
}

// String writes key = "value".
func (w *Writer) String(key, value string) { w.line(key + " = " + Quote(value)) }

// Bool writes key = true or false.
func (w *Writer) Bool(key string, value bool) { w.line(key + " = " + strconv.FormatBool(value)) }

// Time writes key = 2027-01-31T12:00:00Z.
func (w *Writer) Time(key string, value time.Time) {
	w.line(key + " = " + value.UTC().Format(time.RFC3339))
}

// List writes key = ["a", "b"], with a line for each value if one is too short for all.
func (w *Writer) List(key string, values ...string) {
	quoted := make([]string, len(values))
	for i, value := range values {
		quoted[i] = Quote(value)
	}
	s := key + " = [" + strings.Join(quoted, ", ") + "]"
	if len(s) > lineWidth && len(values) > 1 {
		s = key + " = [\n  " + strings.Join(quoted, ",\n  ") + ",\n]"
	}
	w.line(s)
}

// Key joins the parts of a dotted key, and quotes those that need it.
func Key(parts ...string) string {
	const bare = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-"
	written := make([]string, len(parts))
	for i, part := range parts {
		if written[i] = part; part == "" || strings.Trim(part, bare) != "" {
			written[i] = Quote(part)
		}
	}
	return strings.Join(written, ".")
}

// Quote returns a TOML string. Text with backslashes, such as a regular
// expression, goes between single quotes where it can, and so reads as it was.
func Quote(s string) string {
	if strings.Contains(s, `\`) && escape(s, "'") == s {
		return "'" + s + "'"
	}
	return `"` + escape(s, `"\`) + `"`
}

// escape spells out what is not printable, and puts a backslash before the special characters.
func escape(s, special string) string {
	var b strings.Builder
	for _, r := range s {
		switch {
		case r == '\n':
			b.WriteString(`\n`)
		case r == '\t':
			b.WriteString(`\t`)
		case strings.ContainsRune(special, r):
			b.WriteString(`\` + string(r))
		case strconv.IsPrint(r):
			b.WriteRune(r)
		case r > 0xffff:
			fmt.Fprintf(&b, `\U%08X`, r)
		default:
			fmt.Fprintf(&b, `\u%04X`, r)
		}
	}
	return b.String()
}
