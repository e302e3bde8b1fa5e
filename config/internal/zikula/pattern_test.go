package zikula

import (
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
)

func TestPatternsThatMeanTheSameAreKept(t *testing.T) {
	for written, want := range map[string]string{
		`Media:(a|b):`: "", `\d+::`: "", `1[0-9]::`: "", `.*block::`: "", `Menü::`: "", `(ü)+`: "", `a\=b`: "", `(?:a){2,3}`: "",
		`.+:[^:]+:`: "", `[[:alpha:]_-]+`: "", `a.*[^3]:`: "", `1:10:12`: "",
		`a.*?b`:       `a.*b`,
		`a.txt`:       `a[[:ascii:]]txt`,
		`News:[^34]:`: `News:[^[:^ascii:]34]:`,
		`a\W?b`:       `a[^[:^ascii:]\w]?b`,
	} {
		if want == "" {
			want = written
		}
		if got, err := translate(written); got != want || err != nil {
			t.Errorf("%s: got %s, %v; want %s", written, got, err, want)
		}
	}
}

func TestPatternsThatCouldDifferAreRefused(t *testing.T) {
	for want, patterns := range map[string][]string{
		"RE2 syntax":    {`(?!1)::`, `(a)\1`, `a*+`, `(?>a)`, `a\`, `*`, `a\Z`, `\h`, `(a`},
		"different":     {`(?i)k`, `a{,3}`, `a{01}`, `\x41`, `\pL`, `\v`, `^*a`, `a\B`, `\Qa\E`},
		"bare =":        {`id=1`},
		"this [ ]":      {`[éè]`, `[\d-x]`, `[:a:]`, `[]a]`, `[[:^alpha:]]`, `[a=]`, `[\W]`},
		"last byte":     {`é?`},
		"counts bytes":  {`a..b`, `.{3}`, `.+.+`, `(.)`, `a.|b`, `(.+){2}`, `.*[^a].*[^a].*`},
		"space":         {` a`, "a\nb"},
		"a spreadsheet": {`01:02:03`, `1:02:03 AM`, `#NAME?`},
		"the limit":     {strings.Repeat("a", maxPatternBytes+1)},
	} {
		for _, written := range patterns {
			if got, err := translate(written); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%.40s: got %q, %v; want %q", written, got, err, want)
			}
		}
	}
	if got, err := translateUnanchored(`[:]`); err == nil {
		t.Errorf("a rule for one instance became %q, which is for all", got)
	}
}

// bytewise spells each byte as a character, so that RE2 counts as PCRE does.
func bytewise(s string) string {
	var runes []rune
	for _, b := range []byte(s) {
		runes = append(runes, rune(b))
	}
	return string(runes)
}

func TestTranslationsMatchWhatBytesDid(t *testing.T) {
	random := rand.New(rand.NewPCG(8, 1))
	draw := func(most int, parts ...string) (s string) {
		for range 1 + random.IntN(most) {
			s += parts[random.IntN(len(parts))]
		}
		return s
	}
	taken := 0
	for range 6000 {
		written := draw(6, "a", "é", ":", ":", ".", ".*", ".+", "[^a]", `\W`, `\b`, "?", "+", "{2}", "(", ")", "(.+)", "|")
		for start, translation := range map[string]func(string) (string, error){"^": translate, "": translateUnanchored} {
			pattern, err := translate(written)
			if err == nil {
				pattern, err = translation(written)
			}
			if err != nil {
				continue
			}
			taken++
			original, ours := regexp.MustCompile(start+bytewise(prepared(written))+"$"), regexp.MustCompile("^"+prepared(pattern)+"$")
			for range 30 {
				if request := draw(4, "a", "é", "€", ":", "-"); original.MatchString(bytewise(request)) != ours.MatchString(request) {
					t.Fatalf("%q became %q, and they differ on %q", start+written, pattern, request)
				}
			}
		}
	}
	if taken < 2000 {
		t.Errorf("only %d patterns were taken", taken)
	}
}
