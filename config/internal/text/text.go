package text

import (
	"bytes"
	"encoding/binary"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/fencefs/fencefs/policy"
)

// DecodeFile reads UTF-8 or UTF-16, with or without a byte-order mark. CRLF becomes
// \n. A lone CR does so only in a file without any \n, since mysql leaves it
// unescaped inside cells. The error is a [policy.Problems] in the file called name.
func DecodeFile(name string, data []byte) (string, error) {
	refuse := func(line int, message string) (string, error) {
		return "", policy.Problems{{Source: policy.Source{File: name, Line: line}, Message: message}}
	}
	for _, other := range []struct{ mark, message string }{
		{"\xff\xfe\x00\x00", "the text is UTF-32; save the file as UTF-8"},
		{"\x00\x00\xfe\xff", "the text is UTF-32; save the file as UTF-8"},
		{"PK\x03\x04", "this is a workbook or an archive, not text; unpack it, or save the sheet as CSV UTF-8"},
		{"\xd0\xcf\x11\xe0", "this is a workbook or a document, not text; save it as text in UTF-8"},
		{"\x1f\x8b", "the file is compressed; unpack it with gunzip"},
	} {
		if bytes.HasPrefix(data, []byte(other.mark)) {
			return refuse(1, other.message)
		}
	}
	if order := utf16Order(data); order != nil {
		var whole bool
		if data, whole = fromUTF16(data, order); !whole {
			return refuse(bytes.Count(data, []byte("\n"))+1, "the UTF-16 text is damaged or cut short; save the file again, as UTF-8")
		}
	}
	s := strings.ReplaceAll(strings.TrimLeft(string(data), "\ufeff"), "\r\n", "\n")
	if !strings.Contains(s, "\n") {
		s = strings.ReplaceAll(s, "\r", "\n")
	}
	if strings.HasPrefix(s, "```") {
		return refuse(1, "this is the fence of a Markdown code block; remove the first and the last line")
	}
	number := 0
	for line := range strings.Lines(s) {
		switch number++; {
		case !utf8.ValidString(line):
			return refuse(number, "the text is not UTF-8, and its code page cannot be told; save the file as UTF-8")
		case strings.Contains(line, "\x00"):
			return refuse(number, "there is a NUL byte, as in a binary file or one of mixed encodings; save the file as UTF-8")
		}
	}
	return s, nil
}

// utf16Order returns nil for other text. Without a mark, UTF-16 shows by the
// zero half of its first character, which is ASCII in every format read here.
func utf16Order(data []byte) binary.ByteOrder {
	switch {
	case len(data) < 2:
		return nil
	case data[0] == 0xff && data[1] == 0xfe, data[0] != 0 && data[1] == 0:
		return binary.LittleEndian
	case data[0] == 0xfe && data[1] == 0xff, data[0] == 0 && data[1] != 0:
		return binary.BigEndian
	}
	return nil
}

// fromUTF16 stops at damage, which x/text would replace with U+FFFD unnoticed.
func fromUTF16(data []byte, order binary.ByteOrder) (out []byte, whole bool) {
	out = make([]byte, 0, len(data)/2)
	for ; len(data) >= 2; data = data[2:] {
		r := rune(order.Uint16(data))
		if utf16.IsSurrogate(r) {
			if data = data[2:]; len(data) < 2 {
				return out, false
			}
			if r = utf16.DecodeRune(r, rune(order.Uint16(data))); r == utf8.RuneError {
				return out, false
			}
		}
		out = utf8.AppendRune(out, r)
	}
	return out, len(data) == 0
}
