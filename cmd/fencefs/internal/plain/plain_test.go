package plain

import (
	"encoding/json"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/BurntSushi/toml"
)

func FuzzTextStaysText(f *testing.F) {
	for _, seed := range []string{"", "plain", "größe", `"a"`, `a\nb`, "a\nb", "\x1b[2J", "\u009b\u202e\U000e0001", "\xff", "it's $(x)"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, s string) {
		line, err := JSON(s)
		if err != nil {
			t.Fatal(err)
		}
		for _, out := range []string{Line(s), Name(s), Shell(s), strings.TrimSuffix(string(line), "\n")} {
			if !utf8.ValidString(out) || strings.ContainsFunc(out, func(r rune) bool { return !strconv.IsPrint(r) }) {
				t.Errorf("%q is not printable", out)
			}
		}
		if back, _ := strconv.Unquote(Name(s)); Name(s) != s && back != s {
			t.Errorf("Name gives %s", Name(s))
		}
		if !utf8.ValidString(s) {
			return
		}
		var back struct{ Key string }
		if err := json.Unmarshal(line, &back.Key); err != nil || back.Key != s {
			t.Errorf("JSON gives %s: %v", line, err)
		}
		if _, err := toml.Decode("key = "+TOML(s), &back); err != nil || back.Key != s {
			t.Errorf("TOML gives %s: %v", TOML(s), err)
		}
	})
}
