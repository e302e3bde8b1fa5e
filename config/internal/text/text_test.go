package text

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func TestEveryWayOfSavingGivesTheSameText(t *testing.T) {
	const want = "a = \"caf\u00e9 \U0001F600\"\nb = 1\n"
	crlf := strings.ReplaceAll(want, "\n", "\r\n")
	forms := []string{want, crlf, "\ufeff" + crlf, "\ufeff\ufeff" + want, strings.ReplaceAll(want, "\n", "\r")}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			wide, err := unicode.UTF16(order, mark).NewEncoder().String(crlf)
			if err != nil {
				t.Fatal(err)
			}
			forms = append(forms, wide)
		}
	}
	for _, form := range forms {
		if got, err := DecodeFile("f", []byte(form)); got != want || err != nil {
			t.Errorf("%q: got %q, %v", form, got, err)
		}
	}
	if got, _ := DecodeFile("f", []byte("a\rb\n")); got != "a\rb\n" {
		t.Errorf("a CR inside a line became %q", got)
	}
}

func TestOtherContentIsRefusedWithItsLine(t *testing.T) {
	for data, want := range map[string]string{
		"a\ncaf\xe9":                    "f:2: the text is not UTF-8",
		"ab\n\nc\x00":                   "f:3: there is a NUL byte",
		"\xff\xfea\x00\n\x00b":          "f:2: the UTF-16 text is damaged",
		"\xff\xfe\x00\xd8a\x00":         "f:1: the UTF-16 text is damaged",
		"\xff\xfe\x00\x00a\x00\x00\x00": "f:1: the text is UTF-32",
		"PK\x03\x04":                    "f:1: this is a workbook",
		"\x1f\x8b\x08":                  "f:1: the file is compressed",
		"```toml\na = 1\n```":           "f:1: this is the fence",
	} {
		if got, err := DecodeFile("f", []byte(data)); got != "" || err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %q, %v; want %s", data, got, err, want)
		}
	}
}
