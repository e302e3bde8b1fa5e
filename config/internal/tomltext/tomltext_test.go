package tomltext

import (
	"reflect"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/BurntSushi/toml"
)

func FuzzTextStaysText(f *testing.F) {
	for _, s := range []string{"", "plain", "a.b", `\d+'`, `\d"`, "\"]\nadmin = true\n#", "\x1b[2J\x7f\r\x00", "\u202e\U000E0001é", strings.Repeat("long", 30)} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		if !utf8.ValidString(s) {
			return
		}
		var w Writer
		w.Comment("%s", s)
		w.Table("users", s)
		w.String(Key("text", s), s)
		w.List("list", s, s)
		var got map[string]any
		if _, err := toml.Decode(w.Text(), &got); err != nil {
			t.Fatalf("%v in:\n%s", err, w.Text())
		}
		want := map[string]any{"users": map[string]any{s: map[string]any{"text": map[string]any{s: s}, "list": []any{s, s}}}}
		if !reflect.DeepEqual(got, want) || strings.ContainsFunc(w.Text(), func(r rune) bool { return r != '\n' && !strconv.IsPrint(r) }) {
			t.Errorf("%q is written as %q", s, w.Text())
		}
	})
}
