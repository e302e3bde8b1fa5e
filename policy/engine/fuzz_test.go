package engine

import (
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/fencefs/fencefs/policy"
)

// nameExpression translates a valid glob for one name into a regular expression.
func nameExpression(glob string) string {
	var b strings.Builder
	rest, depth := []rune(glob), 0
	take := func() (r rune) {
		r, rest = rest[0], rest[1:]
		return r
	}
	for len(rest) > 0 {
		switch r := take(); {
		case r == '*':
			b.WriteString("[^/]*")
		case r == '?':
			b.WriteString("[^/]")
		case r == '{':
			depth++
			b.WriteString("(?:")
		case r == '}':
			depth--
			b.WriteString(")")
		case r == ',' && depth > 0:
			b.WriteString("|")
		case r == '[':
			b.WriteString(classExpression(&rest))
		case r == '\\':
			r = take()
			fallthrough
		default:
			b.WriteString(regexp.QuoteMeta(string(r)))
		}
	}
	return b.String()
}

// classExpression takes a class up to its ], and lists the ASCII characters in it.
func classExpression(rest *[]rune) string {
	class, negated, members := *rest, false, map[rune]bool{}
	if class[0] == '!' || class[0] == '^' {
		class, negated = class[1:], true
	}
	member := func() rune {
		if class[0] == '\\' {
			class = class[1:]
		}
		r := class[0]
		class = class[1:]
		return r
	}
	if class[0] == ']' { // it starts no range
		members[member()] = true
	}
	for class[0] != ']' {
		low := member()
		if members[low] = true; class[0] == '-' && class[1] != ']' {
			class = class[1:]
			for high := member(); low <= high; low++ {
				members[low] = true
			}
		}
	}
	*rest = class[1:]
	alternatives := []string{`\x00`}
	for r := rune(1); r < utf8.RuneSelf; r++ {
		if members[r] != negated && r != '/' {
			alternatives = append(alternatives, regexp.QuoteMeta(string(r)))
		}
	}
	return "(?:" + strings.Join(alternatives, "|") + ")"
}

// coverExpression matches what a glob covers. Each name is followed by a slash, and a file's by a NUL too.
func coverExpression(glob string) *regexp.Regexp {
	glob, foldersOnly := strings.CutSuffix(glob, "/")
	expression, names := "^", strings.Split(strings.TrimPrefix(glob, "/"), "/")
	if !strings.Contains(glob, "/") {
		expression += "(?:[^/]+/)*"
	}
	for i, name := range names {
		switch {
		case name != "**":
			expression += nameExpression(name) + "/"
		case i == len(names)-1:
			expression += "(?:[^/]+/)+"
		default:
			expression += "(?:[^/]+/)*"
		}
	}
	if foldersOnly {
		expression += `(?:$|[^\x00])`
	}
	return regexp.MustCompile(expression)
}

func FuzzGlobsMatchAsRegularExpressions(f *testing.F) {
	for _, seed := range [][2]string{
		{"*.{a,b{c,}}", "x/y.b"}, {"a/**/b/", "a/x/y/b"}, {"/[!a-c]?\\*", "dd*/f"}, {"a*{,.bak}", "a"}, {"**/a/**", "a/a/a"}, {"[]-a]", "-"},
	} {
		f.Add(seed[0], seed[1], false)
	}
	f.Fuzz(func(t *testing.T, written, rel string, folder bool) {
		g, err := parseGlob(written, policy.FoldNone)
		if err != nil || g.negated || !isASCII(written+rel) || !isClean("/"+rel) || strings.Contains(rel, "\x00") {
			return
		}
		subject := rel + "/"
		if !folder {
			subject += "\x00"
		}
		got := globs{g}.cover(rel, folder)
		if want := coverExpression(written).MatchString(subject); got != want {
			t.Errorf("%q on %q: got %v", written, subject, got)
		}
		if above := parent("/" + rel); got && above != "" && !(globs{g}).cover(above[1:], true) && !(globs{g}).reachBelow(above[1:]) {
			t.Errorf("%q covers %q, and claims not to reach below its folder", written, rel)
		}
	})
}

// FuzzGlobsFindEitherForm requires that no glob crashes, and that one without wildcards finds its name.
func FuzzGlobsFindEitherForm(f *testing.F) {
	f.Add("caf\u00e9, [a]{b}")
	f.Add("\u00e9e\u0301")
	f.Fuzz(func(t *testing.T, name string) {
		for _, fold := range []policy.Fold{policy.FoldNone, policy.FoldCase, policy.FoldBoth} {
			if g, err := parseGlob(name, fold); err == nil {
				globs{g}.cover("a/\u00e9", true)
			}
		}
		g, err := parseGlob(regexp.MustCompile(`[*?\[\]{}\\!]`).ReplaceAllString(name, `\$0`), policy.FoldNone)
		if err != nil || !validName(name) {
			return
		}
		for _, form := range []string{name, norm.NFC.String(name), norm.NFD.String(name)} {
			if !(globs{g}).cover(form, false) {
				t.Errorf("%+q misses %+q", g.pattern, form)
			}
		}
	})
}

func FuzzPathsAreCleanedByName(f *testing.F) {
	for _, seed := range []string{"/s//a/./b/", "/s/..", "/s/.../.a", "s", "/", "//s"} {
		f.Add(seed, "/s/a")
	}
	f.Fuzz(func(t *testing.T, written, dir string) {
		parts := strings.Split(written, "/")
		names := slices.DeleteFunc(slices.Clone(parts), func(name string) bool { return name == "" || name == "." })
		want, climbs := "/"+strings.Join(names, "/"), slices.Contains(names, "..")
		if clean := written == want && !climbs && len(names) > 0; isClean(written) != clean {
			t.Errorf("%q: clean is %v", written, !clean)
		}
		outer := strings.Split(dir, "/")
		if inside := len(parts) >= len(outer) && slices.Equal(parts[:len(outer)], outer); Within(written, dir) != inside {
			t.Errorf("%q within %q is %v", written, dir, !inside)
		}
		c := &compiler{Policy: &Policy{storages: map[string]*storage{"s": {}}}}
		got, store := c.configuredPath(written, key{"path"})
		valid := parts[0] == "" && !climbs && len(names) > 0 && names[0] == "s" && !strings.Contains(written, "\x00")
		if store != nil && (!valid || got != want) || store == nil && (c.problems == nil || valid && len(written) < maxPathDepth) {
			t.Errorf("%q became %q, with %v", written, got, c.problems)
		}
	})
}
