package config

import (
	"iter"
	"slices"
	"strconv"
	"time"

	"github.com/fencefs/fencefs/policy"
)

// maxProblems keeps the error for a thoroughly wrong file readable.
const maxProblems = 50

// decoder gathers the problems of one file.
type decoder struct {
	locate   func(key ...string) policy.Source
	problems []policy.Problem
}

func (d *decoder) hopeless() bool { return len(d.problems) >= maxProblems }

func (d *decoder) err() error {
	if d.problems == nil {
		return nil
	}
	return byLine(d.problems)
}

// value is a TOML value with its key. Its methods return it as one type. If it
// has another they record a problem, and if it is not written they return zero.
type value struct {
	*decoder
	at  key
	raw any
}

func (v value) written() bool { return v.raw != nil }

func (v value) fail(format string, args ...any) {
	if !v.hopeless() {
		v.problems = append(v.problems, v.at.problem(v.locate, format, args...))
	}
}

func as[T any](v value, expected string) (T, bool) {
	typed, ok := v.raw.(T)
	if !ok && v.written() {
		v.fail("expected %s, found %s", expected, kindOf(v.raw))
	}
	return typed, ok
}

func kindOf(raw any) string {
	switch raw.(type) {
	case string:
		return "a string"
	case bool:
		return "a boolean"
	case int64, float64:
		return "a number"
	case time.Time:
		return "a date or time"
	case map[string]any:
		return "a table"
	case []map[string]any:
		return "a list of tables"
	default:
		return "a list"
	}
}

func (v value) boolOr(unwritten bool) bool {
	if n, ok := v.raw.(int64); ok && (n == 0 || n == 1) {
		return n == 1 // as TYPO3 writes them
	}
	if b, ok := as[bool](v, "true or false"); ok {
		return b
	}
	return unwritten
}

func (v value) text() string {
	s, _ := as[string](v, "a string in quotes")
	return s
}

// word is a string that cannot be empty. A Spec reads "" as not written, which
// is often the widest setting.
func (v value) word() string {
	if v.raw == "" {
		v.fail("the value is empty; fill it in")
	}
	return v.text()
}

// list is nil only if the key is not written, since match = [] is not the same as no match.
func (v value) list() []string {
	const expected = `a list of strings, such as ["a", "b"]`
	items, ok := as[[]any](v, expected)
	if !ok {
		return nil
	}
	list := make([]string, len(items))
	for i, item := range items {
		if list[i], ok = item.(string); !ok {
			v.fail("expected %s, found %s as item %d", expected, kindOf(item), i+1)
			return nil
		}
	}
	return list
}

// instant reads a date or date-time without an offset as UTC, so that a file
// means the same on every machine.
func (v value) instant() time.Time {
	const expected = "a date without quotes, such as 2027-07-01 or 2027-07-01T09:00:00+02:00"
	t, ok := as[time.Time](v, expected)
	if !ok {
		return time.Time{}
	}
	// The parser tells the kinds apart by the name of the zone alone.
	switch t.Location().String() {
	case "time-local":
		v.fail("expected %s, found a time of day", expected)
	case "date-local", "datetime-local":
		t = time.Date(t.Year(), t.Month(), t.Day(), t.Hour(), t.Minute(), t.Second(), t.Nanosecond(), time.UTC)
	}
	if t.IsZero() {
		v.fail("the first instant of the year 1 stands for no bound; write another date, or leave the key out")
	}
	return t.UTC()
}

// field returns what a table holds under a name.
func (v value) field(name string) value {
	table, _ := v.raw.(map[string]any)
	if raw, ok := table[name]; ok {
		return value{v.decoder, v.at.with(name), raw}
	}
	return value{decoder: v.decoder}
}

// fields yields what a table holds, in order of name.
func (v value) fields() iter.Seq2[string, value] {
	table, _ := as[map[string]any](v, "a table")
	return func(yield func(string, value) bool) {
		for _, name := range sortedKeys(table) {
			if v.hopeless() || !yield(name, v.field(name)) {
				return
			}
		}
	}
}

// only requires a table with no keys but the known ones. misplaced has the
// message for keys that are no slip of the hand.
func (v value) only(known []string, misplaced map[string]string) {
	for name, field := range v.fields() {
		switch {
		case slices.Contains(known, name):
		case misplaced[name] != "":
			field.fail("%s", misplaced[name])
		default:
			field.fail("unknown key %q; the nearest is %q", name, nearest(name, known))
		}
	}
}

// require records message if a table lacks a key.
func (v value) require(name, message string) {
	if table, ok := v.raw.(map[string]any); ok && table[name] == nil {
		v.fail("%s", message)
	}
}

// mapOf decodes a table whose keys are names of the site's choice.
func mapOf[T any](v value, decode func(value) T) map[string]T {
	if !v.written() {
		return nil
	}
	decoded := map[string]T{}
	for name, field := range v.fields() {
		decoded[name] = decode(field)
	}
	return decoded
}

// listOf decodes an array of tables, in either of its spellings.
func listOf[T any](v value, decode func(value) T) []T {
	if !v.written() {
		return nil
	}
	var items []any
	if tables, ok := v.raw.([]map[string]any); ok {
		for _, table := range tables {
			items = append(items, table)
		}
	} else {
		items, _ = as[[]any](v, "a list of tables, each headed [["+v.at.String()+"]]")
	}
	decoded := make([]T, len(items))
	for i, item := range items {
		decoded[i] = decode(value{v.decoder, v.at.with(strconv.Itoa(i)), item})
	}
	return decoded
}
