package rows

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// shown returns the cells of two columns, with NULL as <null>.
func shown(table *Table) (cells []string) {
	for _, row := range table.Rows {
		for _, column := range []string{"uid", "ts_config"} {
			if row.Null(column) {
				cells = append(cells, "<null>")
			} else {
				cells = append(cells, row.Text(column))
			}
		}
	}
	return cells
}

func read(data string) (*Table, error) { return Read("t", []byte(data), "uid", "ts_config") }

func TestEveryToolsExportGivesTheSameRows(t *testing.T) {
	want := []string{"1", "a = \"x\"\n\tb = 1,2;\\d", "2", "<null>"}
	const (
		quoted  = "\"a = \"\"x\"\"\r\n\tb = 1,2;\\d\""
		escaped = `"a = \"x\"\r\n\tb = 1,2;\\d"`
		objects = `{"uid":"1","TSconfig":` + escaped + `},{"TSconfig":null,"uid":2}`
	)
	for form, data := range map[string]string{
		"mysql --batch":      "uid\tTSconfig\n1\ta = \"x\"\r\\n\\tb = 1,2;\\\\d\n2\tNULL\n",
		"psql \\copy":        "uid\tTSconfig\n1\ta = \"x\"\\r\\n\\tb = 1,2;\\\\d\n2\t\\N\n",
		"psql with a footer": "uid,TSconfig\n1," + quoted + "\n2,NULL\n(2 rows)\n",
		"phpMyAdmin CSV":     "\"uid\",\"TSconfig\"\n\"1\"," + quoted + "\n\"2\",NULL\n",
		"all in quotes":      "\"uid\",\"TSconfig\"\n\"1\"," + quoted + "\n\"2\",\"NULL\"\n",
		"Excel":              "\ufeffsep=;\r\nUsers;;\r\n;;\r\nUID ;TS Config;\r\n1;" + quoted + ";\r\n;;\r\n2;NULL\r\n \r\n",
		"Excel with tabs":    "uid\tTSconfig\r\n1\t" + quoted + "\r\n2\tNULL\r\n",
		"Excel for Mac":      "uid,TSconfig\r1," + quoted + "\r2,NULL\r",
		"typed":              "uid, TSconfig \n1, " + quoted + " \n2, NULL \n",
		"JSON":               "[" + objects + "]",
		"JSON lines":         strings.Replace(objects, "},{", "}\n\n{}\n{", 1),
		"JSON under a name":  `{"be_users":[` + objects + "]}",
		"phpMyAdmin JSON":    `[{"type":"header","version":"5"},{"type":"database","name":"d"},{"type":"table","name":"t","data":[` + objects + "]}]",
	} {
		if table, err := read(data); err != nil {
			t.Errorf("%s: %v", form, err)
		} else if got := shown(table); !slices.Equal(got, want) {
			t.Errorf("%s: got %q", form, got)
		}
	}
}

func TestWhatIsTextStaysText(t *testing.T) {
	for data, want := range map[string]string{
		"uid,TSconfig\n1,\"NULL\"":       "NULL",
		"uid,TSconfig\n1, a ":            " a ",
		"uid,TSconfig\n1,a\\nb":          `a\nb`,
		"uid\tTSconfig\n1\t\\d+":         `\d+`,
		"uid\tTSconfig\n1\t\"a\" b\\nc":  "\"a\" b\nc",
		"uid\tTSconfig\n1\t\"1,2\"":      "1,2",
		`{"uid":1,"TSconfig":"NULL"}`:    "NULL",
		`{"uid":1,"TSconfig":{"a":[1]}}`: `{"a":[1]}`,
	} {
		if table, err := read(data); err != nil || !slices.Equal(shown(table), []string{"1", want}) {
			t.Errorf("%q: got %+v, %v; want %q", data, table, err, want)
		}
	}
}

func TestRowsKnowTheirLines(t *testing.T) {
	for _, data := range []string{"uid,TSconfig\n1,\"a\nb\"\n\n2,c", "[\n{\"uid\":1,\n\"TSconfig\":\"\"},\n\n{\"uid\":2,\"TSconfig\":\"\"}]"} {
		table, err := read(data)
		if err != nil || table.Rows[0].Source.String() != "t:2" || table.Rows[1].Source.String() != "t:5" {
			t.Errorf("%q: got %+v, %v", data, table, err)
		}
	}
	if table, err := read("uid\tTSconfig\n1\ta\\\\b"); err != nil || len(table.Notes) != 1 || table.Notes[0].Line != 2 {
		t.Errorf("a doubled backslash has no note: %+v, %v", table, err)
	}
}

func TestWhatIsAmbiguousIsRefusedWithItsLine(t *testing.T) {
	const head, object = "uid,TSconfig\n", `{"uid":1,"TSconfig":""`
	for data, want := range map[string]string{
		"\n\n":                                        "t: the file is empty",
		head + "1,caf\xe9":                            "t:2: the text is not UTF-8",
		"uid,TSconfig,UID\n":                          `t:1: there are two columns called "UID"`,
		"title\nuid,name\n":                           "t:2: there is no column ts_config;",
		"uid|TSconfig\n1|a":                           "t:1: the columns are drawn with |",
		head + "1,a\n2\n":                             "t:3: the row has 1 cells and the header 2",
		head + "1,1,2\n":                              "t:2: the row has 3 cells",
		head + "1,\"a\n2,b\n":                         "t:2: a quote in this row is never closed",
		head + `1,"a\"b"`:                             "t:2: text follows a closing quote",
		"uid\tTSconfig\n1\ta\\n\\d":                   "t:2: a backslash here may be",
		"[" + object + "},\n":                         "t:1: the JSON is cut short",
		"[" + object + "}]]":                          "t:1: invalid JSON",
		object + `,"uid":2}`:                          "t:1: there are two columns",
		object + "}\n{\"uid\":2}":                     "t:2: there is no column ts_config",
		object + ",\"disable\":1}\n" + object + "}":   "t:2: the row has other keys",
		"[[1,2]]":                                     "t:1: a row must be an object",
		`[{"type":"header"},{"data":[]},{"data":[]}]`: "t:1: this export of phpMyAdmin holds 2 tables",
		strings.Repeat("[", 100_000):                  "t:1: the JSON is nested more than 32 deep",
		head + strings.Repeat(",", 100_000) + "x":     "t:2: the row has more than 1024 cells",
	} {
		if table, err := read(data); table != nil || err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%.80q: got %v, want %s", data, err, want)
		}
	}
}

func TestNumbers(t *testing.T) {
	const refused = "refused"
	result := func(value any, err error) string {
		if err != nil {
			return refused
		}
		return fmt.Sprint(value)
	}
	for text, want := range map[string][3]string{
		" 1 ":      {"1", "[1]", "true"},
		"0.0":      {"0", "[0]", "false"},
		"-12":      {"-12", "[-12]", refused},
		"":         {refused, "[]", refused},
		"t":        {refused, refused, "true"},
		"1, 2,":    {refused, "[1 2]", refused},
		"1.2":      {refused, refused, refused},
		"1.000":    {refused, refused, refused},
		"1.25E+02": {"125", refused, refused},
		"1.2E+05":  {refused, refused, refused},
	} {
		table, err := read(`{"uid":"` + text + `","TSconfig":"x"}`)
		if err != nil {
			t.Fatal(err)
		}
		row := table.Rows[0]
		if got := [3]string{result(row.Int("uid")), result(row.Ints("uid")), result(row.Bool("uid"))}; got != want {
			t.Errorf("%q: got %v, want %v", text, got, want)
		}
		if _, err := row.Ints("uid"); text == "1.2" && !strings.HasPrefix(err.Error(), `t:1: uid: "1.2" looks like a list such as 1,2 that a spreadsheet`) {
			t.Error(err)
		}
	}
}
