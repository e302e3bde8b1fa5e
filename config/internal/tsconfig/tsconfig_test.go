package tsconfig

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
)

// shelf has two files to import, of which one imports the other twice.
func shelf(name string) ([]*Script, error) {
	text, found := map[string]string{"one": "x = 1\nopen {", "two": "@import 'one'\n@import \"one\"\ny = 2"}[name]
	if !found {
		return nil, errors.New("no such file")
	}
	script, err := Parse(text, shelf)
	return []*Script{script}, err
}

func evaluate(text string) (*Script, *Tree, error) {
	script, err := Parse(text, shelf)
	if err != nil {
		return nil, nil, err
	}
	tree := &Tree{}
	return script, tree, tree.Apply(script)
}

func walk(n *Node, key []string, visit func(key []string, n *Node)) {
	for _, name := range n.Names() {
		below := slices.Concat(key, []string{name})
		visit(below, n.Find(name))
		walk(n.Find(name), below, visit)
	}
}

func values(tree *Tree) string {
	var all []string
	walk(tree.Root(), nil, func(key []string, n *Node) {
		if value, assigned := n.Value(); assigned {
			all = append(all, strings.Join(key, "/")+"="+value)
		}
	})
	return strings.Join(all, " ")
}

var readings = []struct{ text, want, remark string }{
	{"a.b = 1\na.b=0\n\ta.C\t=\t2 \r\n", "a/C=2 a/b=0", ""},
	{"a = 0 # note\nb =\nc = x = y\nd = < a", "a=0 # note b= c=x = y d=< a", ""},
	{"a {\n b {\n  c = 1\n }\n d = 2\n}\ne = 3", "a/b/c=1 a/d=2 e=3", ""},
	{"}\na {\nb = 1", "a/b=1", ""},
	{"a { }\nb = 1", "b=1", ""},
	{"a { # why\nb = 1\n} // done\nc = 2", "a/b=1 c=2", ""},
	{"a { b = 1 }\nc = 2", "a/c=2", "ignores the end"},
	{"a\n{\nb = 1\n}", "b=1", "line 1: TYPO3 ignores this line"},
	{"# a = 1\n// b = 1\n/* c = 1\n[d]\n*/\n/* e */\nf = 1", "f=1", ""},
	{"/* x */ a = 1", "", "ignores the end"},
	{"/* x\na = 1", "", "has no */"},
	{`a\.b..c. = 1`, "a.b/c=1", ""},
	{"a.b = 1\na.c = 1\na = 2\na.b >\nx.y >", "a=2 a/c=1", ""},
	{"a.b = 1\na = 1\na >", "", ""},
	{"a.x = 1\nb.y = 2\nb < a\na.x = 3", "a/x=3 b/x=1", ""},
	{"p {\na = 1\nb < .a\nc < a\nd < p.a # why\n}", "p/a=1 p/b=1 p/d=1", ""},
	{"b.y = 2\nb < missing", "b/y=2", ""},
	{"a { }\nb.y = 2\nb < a", "", ""},
	{"a.x = 1\nb = 1\nc = 0\nb < a\nc < a", "a/x=1 b=1 b/x=1 c/x=1", ""},
	{"a.x = 1\na.y < a", "a/x=1 a/y/x=1", ""},
	{"a.b.x = 1\na < a.b", "a/x=1", ""},
	{"x = 0\n@import 'two'\nz = 3", "x=1 y=2 z=3", ""},
	{"[GLOBAL]\na = 1\n[end]", "a=1", ""},
}

func TestReadsAsTYPO3Does(t *testing.T) {
	for _, c := range readings {
		script, tree, err := evaluate(c.text)
		if err != nil {
			t.Errorf("%q: %v", c.text, err)
			continue
		}
		if got := values(tree); got != c.want {
			t.Errorf("%q gives %q, want %q", c.text, got, c.want)
		}
		if remarks := fmt.Sprint(script.Remarks); (c.remark == "") != (script.Remarks == nil) || !strings.Contains(remarks, c.remark) {
			t.Errorf("%q has the remarks %s, want %q", c.text, remarks, c.remark)
		}
	}
}

func TestOnlyZeroAndNothingAreFalse(t *testing.T) {
	for value, want := range map[string]bool{"": false, "0": false, "1": true, "false": true, "00": true, "0 # no": true, "0\u00a0": true} {
		if _, tree, err := evaluate("a = " + value); err != nil || tree.Root().Find("a").True() != want {
			t.Errorf("%q is not %v (%v)", value, want, err)
		}
	}
}

func doubling(times int) string {
	text := "a.x = 1\n"
	for i := range times {
		text += fmt.Sprintf("a.k%d < a\n", i)
	}
	return text
}

var refusals = []struct{ text, want string }{
	{"a = 1\n[backend.user.isAdmin]\nb = 0\n[END]", "line 2: a [condition]"},
	{"a {\n[GLOBAL]\nb = 0", "line 2: a [condition]"},
	{"@import 'three'", "line 1: no such file"},
	{"@import one", "in quotes"},
	{"@import", "in quotes"},
	{"a {\n@import 'one'\n}", "line 2: what an @import inside a block"},
	{`<INCLUDE_TYPOSCRIPT: source="FILE:x">`, "cannot be followed"},
	{"a := addToList(1)", "operator :="},
	{"a:=addToList(1)", "operator :="},
	{"a =< b", "operator =<"},
	{"a (\n0\n)", "in ( )"},
	{"a { /* x\nb = 0\n*/", "line of its own"},
	{"a /* x\nb = 0\n*/", "line of its own"},
	{"\u00a0a = 0", "U+00A0"},
	{"# x\ra = 0", "carriage return"},
	{"a < ", "missing after <"},
	{"a < .", "key is empty"},
	{". = 1", "key is empty"},
	{strings.Repeat("a {\n", maxDepth+1), "line 65: keys are nested"},
	{strings.Repeat("a.", maxDepth+1) + " = 1", "keys are nested"},
	{"a = 1\n" + strings.Repeat("b.x < a\na < b\n", maxDepth), "this copy nests"},
}

func TestRefusesWhatCouldHideARestriction(t *testing.T) {
	for _, c := range refusals {
		if _, _, err := evaluate(c.text); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.60q gives %v, want %q", c.text, err, c.want)
		}
	}
}

func TestLimits(t *testing.T) {
	for _, c := range []struct{ within, beyond, want string }{
		{strings.Repeat("#", maxBytes), strings.Repeat("#", maxBytes+1), "larger than 1 MiB"},
		{strings.Repeat("a {\n", maxDepth), strings.Repeat("a {\n", maxDepth) + "a = 1", "nested"},
		{doubling(10), doubling(60), "more than 250000 keys"},
	} {
		if _, _, err := evaluate(c.within); err != nil {
			t.Errorf("%.20q: %v", c.within, err)
		}
		if _, _, err := evaluate(c.beyond); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.20q gives %v, want %q", c.beyond, err, c.want)
		}
	}
}

func TestImportsThatMultiplyAreRefused(t *testing.T) {
	script := &Script{}
	for range 60 {
		inner := script
		var err error
		if script, err = Parse("@import 'x'\n@import 'x'", func(string) ([]*Script, error) { return []*Script{inner}, nil }); err != nil {
			t.Fatal(err)
		}
	}
	if err := new(Tree).Apply(script); err == nil || !strings.Contains(err.Error(), "more than 250000 keys") {
		t.Errorf("got %v", err)
	}
}

// FuzzParse demands that a text is refused at one of its lines, or else gives a tree
// within the limits which neither CRLF nor writing it out and reading it again changes.
func FuzzParse(f *testing.F) {
	for _, c := range readings {
		f.Add(c.text)
	}
	for _, c := range refusals {
		f.Add(c.text)
	}
	f.Add(doubling(6))
	f.Fuzz(func(t *testing.T, text string) {
		_, tree, err := evaluate(text)
		if err != nil {
			if r, ok := errors.AsType[Remark](err); !ok || r.Line < 1 || r.Line > 1+strings.Count(text, "\n") {
				t.Fatalf("the error has no line of the text: %v", err)
			}
			return
		}
		if tree.Steps() > maxSteps {
			t.Fatalf("%d steps", tree.Steps())
		}
		var flat strings.Builder
		writable := tree.Steps() < 1000 && len(text) < 1000
		walk(tree.Root(), nil, func(key []string, n *Node) {
			if len(key) > maxDepth {
				t.Fatalf("%d deep", len(key))
			}
			if value, assigned := n.Value(); assigned && writable {
				writable = !strings.ContainsAny(strings.Join(key, ""), `.\=<>{(:`)
				fmt.Fprintf(&flat, ".%s = %s\n", strings.Join(key, "."), value)
			}
		})
		if !writable {
			return
		}
		for _, same := range []string{strings.ReplaceAll(text, "\n", "\r\n"), flat.String()} {
			if _, again, err := evaluate(same); err != nil || values(again) != values(tree) {
				t.Fatalf("%q is read differently (%v)", same, err)
			}
		}
	})
}
