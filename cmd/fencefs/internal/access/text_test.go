package access_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/access"
	"github.com/fencefs/fencefs/policy"
)

func reads(t *testing.T, r *access.Report, want string) {
	t.Helper()
	if got := "\n" + strings.Join(r.Lines(), "\n"); !strings.Contains(got, want) {
		t.Errorf("got:%s\nwant in it:%s", got, want)
	}
}

func TestUsersWhoAreAlikeShareAColumn(t *testing.T) {
	spec := policy.Spec{Users: map[string]policy.User{"太郎": mounting("contribute", "/s/資料")}}
	for i := range 30 {
		spec.Users[fmt.Sprintf("u%02d", i)] = mounting("view", "/s")
	}
	reads(t, report(t, spec, []string{"/資料", "/cafe\u0301"}), `
        u00 +29  太郎
/s      view     -
  cafe`+"\u0301"+`  view     -
  資料  view     contribute

u00 +29: u00, u01, u02, u03, u04, u05, u06, u07, u08, u09, u10, u11, u12, u13, u14, u15, u16, u17,
         u18, u19, u20, u21, u22, u23, u24, u25, u26, u27, u28, u29`)
}

func TestTableThatIsTooWideBecomesAList(t *testing.T) {
	r := crowd(t, 12, 1)
	reads(t, r, `
/s
    none: (all 12 users)
/s/home  as its parent
/s/home/u000  as its parent, but
    manage [1]: u000
`)
	reads(t, r, `
/s/open  as its parent, but
    view: (all 12 users)
/s/open/f000  as its parent

[1] held, but refused: `)
}

func TestEscapeSequencesStayText(t *testing.T) {
	const user, nasty = "evil\u202e", "\x1b[2J\r\n\u009b"
	for _, others := range []int{0, 1, 20} { // a tree, a table and a list
		spec := policy.Spec{
			Users: map[string]policy.User{user: mounting("view", "/s")},
			Rules: []policy.Rule{{Description: nasty, Who: []string{"everyone"}, Path: "/s", Match: []string{"\x1bc"}, Deny: []string{"readFile"}}},
		}
		for i := range others {
			spec.Users[fmt.Sprint("user", i)] = mounting("manage", "/s/{user}")
		}
		r := report(t, spec, []string{"/" + nasty + "\xff"})
		var asJSON bytes.Buffer
		if must(t, r.WriteJSON(&asJSON)); !json.Valid(asJSON.Bytes()) {
			t.Errorf("this is not JSON: %s", &asJSON)
		}
		for _, line := range append(r.Lines(), strings.TrimSuffix(asJSON.String(), "\n")) {
			if strings.ContainsFunc(line, func(c rune) bool { return !strconv.IsPrint(c) }) {
				t.Errorf("not printable: %q", line)
			}
		}
		reads(t, r, `\x1b[2J\r\n\u009b\xff"`)
		reads(t, r, `"evil\u202e"`)
	}
}
