package rows

import (
	"encoding/csv"
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

// FuzzRead requires that nothing crashes the reader, and that every refusal names the file.
func FuzzRead(f *testing.F) {
	f.Add("uid,TSconfig,\n1,\"a\"\"\"\n")
	f.Add("uid\tTSconfig\n1\t\\n\n")
	f.Add(`[{"type":"header"},{"data":[{"uid":1,"":2,"TSconfig":null}]}]`)
	f.Fuzz(func(t *testing.T, data string) {
		table, err := read(data)
		if err != nil && !strings.HasPrefix(err.Error(), "t:") || err == nil && len(shown(table)) != 2*len(table.Rows) {
			t.Error(table, err)
		}
	})
}

// FuzzCellsComeBack writes cells with the standard library, and as mysql --batch does.
func FuzzCellsComeBack(f *testing.F) {
	f.Add("a,b;\"c\"\n\td", `\\n`)
	f.Add(" a", `"b`)
	f.Fuzz(func(t *testing.T, a, b string) {
		if !utf8.ValidString(a) || !utf8.ValidString(b) || strings.ContainsAny(a+b, "\r\x00") ||
			slices.ContainsFunc([]string{a, b}, func(s string) bool { return s == "NULL" || s == `\N` }) {
			return
		}
		records := [][]string{{"uid", "TSconfig"}, {"1", a}, {"2", b}}
		encoded, _ := json.Marshal([]map[string]string{{"uid": "1", "TSconfig": a}, {"uid": "2", "TSconfig": b}})
		forms := []string{string(encoded)}
		for _, separator := range ",;" {
			var out strings.Builder
			w := csv.NewWriter(&out)
			w.Comma = separator
			if err := w.WriteAll(records); err != nil {
				t.Fatal(err)
			}
			forms = append(forms, out.String())
		}
		// From mysql, a cell that starts with a quote can pass for a spreadsheet's.
		if !strings.HasPrefix(strings.TrimLeft(a, " "), `"`) && !strings.HasPrefix(strings.TrimLeft(b, " "), `"`) {
			batch := strings.NewReplacer(`\`, `\\`, "\n", `\n`, "\t", `\t`)
			forms = append(forms, "uid\tTSconfig\n1\t"+batch.Replace(a)+"\n2\t"+batch.Replace(b)+"\n")
		}
		for _, form := range forms {
			if table, err := read(form); err != nil || !slices.Equal(shown(table), []string{"1", a, "2", b}) {
				t.Errorf("%q: got %+v, %v", form, table, err)
			}
		}
	})
}
