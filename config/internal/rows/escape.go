package rows

import "strings"

// escapes are those of mysql --batch and of PostgreSQL's COPY.
var escapes = strings.NewReplacer(`\\`, `\`, `\n`, "\n", `\t`, "\t", `\r`, "\r", `\0`, "\x00")

var withoutEscapes = strings.NewReplacer(`\\`, "", `\n`, "", `\t`, "", `\r`, "", `\0`, "")

// unescape settles what the backslashes in a table with tabs mean. Database
// clients escape and never quote; spreadsheets quote and never escape.
func (t *Table) unescape() error {
	escaped := t.find(func(c cell) bool { return withoutEscapes.Replace(c.text) != c.text })
	if escaped == nil || t.find(func(c cell) bool { return c.quoted && strings.ContainsAny(c.text, "\n\t") }) != nil {
		return nil
	}
	if t.find(func(c cell) bool { return c.quoted || strings.Contains(withoutEscapes.Replace(c.text), `\`) }) != nil {
		return escaped.fail("", `a backslash here may be text or one of mysql's escapes, and the file shows signs of both; export the table as JSON or with commas`)
	}
	if doubled := t.find(func(c cell) bool { return strings.Contains(c.text, `\\`) }); doubled != nil {
		t.Notes = append(t.Notes, doubled.Problem("", `\\ is read as one backslash, as mysql --batch writes it; if a spreadsheet wrote this file, save it with commas instead`))
	}
	for _, r := range t.Rows {
		for i, c := range r.cells {
			r.cells[i].text = escapes.Replace(c.text)
		}
	}
	return nil
}
