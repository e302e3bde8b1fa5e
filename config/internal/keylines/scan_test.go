package keylines

import (
	"strconv"
	"strings"
	"testing"

	"github.com/BurntSushi/toml"
)

const awkward = `# [commented] out = 1
title = """
[inside.a.string]
fake = "\"""" # ends in an escaped quote
literal = '''
back\'''''
[storages . "my media"] # 7
path = "a # b \\"
'it"s' = 'c:\'
"\u0061.b" = 2027-01-01 10:00:00Z
[[rules]]
who = [
  "]", # ]
  '[[rules]]',
]
[[rules]] # 16
deny = []
[rules.inner]
key = 1
[users]
alice.permissions.default = { level = "}", deleteFile = true }
list = [
  { a = 1 },
  "text",
  { a = 2,
    b.c = [[{ d = 1 }]] },
]
[late.child]
[late]
`

func TestLine(t *testing.T) {
	lines := map[string]int{
		"title": 2, "literal": 5, "storages": 7, "storages/my media/path": 8, `storages/my media/it"s`: 9,
		"storages/my media/a.b": 10, "rules/0": 11, "rules/0/who": 12, "rules/1": 16, "rules/1/deny": 17,
		"rules/1/inner/key": 19, "users/alice/permissions/default/deleteFile": 21, "users/list/0/a": 23,
		"users/list/2/a": 25, "users/list/2/b/c/0/0/d": 26, "late/child": 28, "late": 29,
		// What is not written falls back on the nearest enclosing key.
		"rules/1/who": 16, "users/bob/mounts": 20, "commented": 0, "inside": 0, "fake": 0, "rules/2": 11,
	}
	for form, document := range map[string]string{
		"plain": awkward, "CRLF": strings.ReplaceAll(awkward, "\n", "\r\n"), "BOM": "\ufeff" + awkward,
	} {
		if _, err := toml.Decode(document, new(map[string]any)); err != nil {
			t.Fatalf("%s: %v", form, err)
		}
		index := Scan(document)
		if index.Redefined != 0 || index.TooDeep != 0 {
			t.Errorf("%s: Redefined = %d, TooDeep = %d", form, index.Redefined, index.TooDeep)
		}
		for key, want := range lines {
			if got := index.Line(strings.Split(key, "/")...); got != want {
				t.Errorf("%s: %s is on line %d, want %d", form, key, got, want)
			}
		}
	}
}

func TestRedefined(t *testing.T) {
	for document, want := range map[string]int{
		"a.b = 1\na = 2":                   2,
		"a.b = 1\na = { c = 2 }":           2,
		"a = { b = 1 }\na.c = 2":           2,
		"a = { b = 1 }\n[a.c]":             2,
		"a = [{}]\n[[a]]":                  2,
		"[a]\n[a]":                         2,
		"[[a]]\n[a]":                       2,
		"a = 1\n\"\\u0061\" = 2":           2,
		"a.b = 1\na.c = 2\n[a.d]":          0,
		"[[a]]\nb = 1\n[[a]]\nb = 2":       0,
		"[[a]]\n[a.b]\n[[a]]\n[a.b]":       0,
		"a = [{ b = 1 }, { b = 2 }]\nA= 1": 0,
	} {
		if got := Scan(document).Redefined; got != want {
			t.Errorf("%q: Redefined = %d, want %d", document, got, want)
		}
	}
}

func TestTooDeep(t *testing.T) {
	for step, opening := range map[string]string{"[": "\na = ", "{ a = ": "\na = ", "[{ a = ": "\na = ", ".a": "\n[a"} {
		if got := Scan(opening + strings.Repeat(step, 10)).TooDeep; got != 0 {
			t.Errorf("10 times %q: TooDeep = %d", step, got)
		}
		if got := Scan(opening + strings.Repeat(step, 1<<20)).TooDeep; got != 2 {
			t.Errorf("many times %q: TooDeep = %d, want 2", step, got)
		}
	}
}

// FuzzScan requires that the scan ends on any text, and that it finds every key
// that the parser does, on a line that moves with the text.
func FuzzScan(f *testing.F) {
	for _, seed := range []string{awkward, "a = [", `"`, `a = """`, "[[a", "a = {,}", `"" = 1`, "[a.'']\nb = 1", "a = [1 # ]\n, {b=1}]"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, document string) {
		index := Scan(document)
		// The parser also steps over the byte order marks of UTF-16.
		if index.TooDeep != 0 || index.Redefined != 0 || strings.IndexAny(document, "\ufeff\ufffd") == 0 {
			return
		}
		var values map[string]any
		if _, err := toml.Decode(document, &values); err != nil {
			return
		}
		moved := Scan("# a = 1\n" + document)
		eachKey(nil, values, func(key []string) {
			line := index.Line(key...)
			if _, exact := index.find(key); !exact || line < 1 || line > 1+strings.Count(document, "\n") {
				t.Errorf("%q: found = %t, line %d", key, exact, line)
			}
			if got := moved.Line(key...); got != line+1 {
				t.Errorf("%q: line %d, but %d below a comment", key, line, got)
			}
		})
	})
}

func eachKey(at []string, value any, visit func(key []string)) {
	switch value := value.(type) {
	case map[string]any:
		for name, inner := range value {
			visit(append(at, name))
			eachKey(append(at, name), inner, visit)
		}
	case []map[string]any:
		for i, inner := range value {
			eachKey(append(at, strconv.Itoa(i)), inner, visit)
		}
	case []any:
		for i, inner := range value {
			eachKey(append(at, strconv.Itoa(i)), inner, visit)
		}
	}
}
