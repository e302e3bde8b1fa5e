package access

import (
	"crypto/sha256"
	_ "embed" // for the page's parts
	"encoding/base64"
	"html/template"
	"io"
	"strings"
	"time"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/policy"
)

var (
	//go:embed page.html
	pageTemplate string
	//go:embed page.css
	pageStyle string
	//go:embed page.js
	pageScript string
)

// grid is what the page's script draws. Cells and reasons are referred to by index,
// and a set of rights has a bit for each of Rights.
type grid struct {
	Rights  []string     `json:"rights"`
	Users   []string     `json:"users"`
	Rows    []gridRow    `json:"rows"`
	Cells   []gridCell   `json:"cells"`
	Reasons []gridReason `json:"reasons"`
}

type gridRow struct {
	Path    string `json:"path"`
	Remark  string `json:"remark"`
	Trouble string `json:"trouble"`
	Cells   []int  `json:"cells"`
}

type gridCell struct {
	Rights     uint32 `json:"rights"`
	Words      string `json:"words"`
	Short      string `json:"short"`
	Reasons    []int  `json:"reasons"`
	Refused    []int  `json:"refused"`
	Exceptions []int  `json:"exceptions"`
}

type gridReason struct {
	Rights  uint32 `json:"rights"`
	Allowed bool   `json:"allowed"`
	Text    string `json:"text"`
	Source  string `json:"source"`
}

// WriteHTML writes the report as a page that needs nothing else, and can load nothing else.
func (r *Report) WriteHTML(to io.Writer) error {
	page, err := template.New("page").Parse(pageTemplate)
	if err != nil {
		return err
	}
	return page.Execute(to, struct {
		Path, At, Policy string
		Depth            int
		Gaps             []string
		Grid             grid
		Style            template.CSS
		Script           template.JS
	}{
		Path: plain.Name(r.Path), At: r.At.UTC().Format(time.RFC3339), Depth: r.Depth, Gaps: r.Gaps(), Grid: r.grid(),
		Style: template.CSS(pageStyle), Script: template.JS(pageScript),
		Policy: "default-src 'none'; base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'; " +
			"style-src " + hashSource(pageStyle) + "; script-src " + hashSource(pageScript),
	})
}

// hashSource goes by the text as a browser parses it, which has no carriage returns
// even if the checkout has.
func hashSource(inline string) string {
	sum := sha256.Sum256([]byte(strings.ReplaceAll(inline, "\r\n", "\n")))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

// grid makes names printable as the terminal does, since a direction mark could
// disguise one on a page too.
func (r *Report) grid() grid {
	g := grid{Rows: []gridRow{}, Cells: []gridCell{}}
	for right := policy.Rights(1); right < allRights; right <<= 1 {
		g.Rights = append(g.Rights, right.String())
	}
	for _, user := range r.Users {
		g.Users = append(g.Users, plain.Name(user))
	}
	for _, w := range r.rows {
		g.Rows = append(g.Rows, gridRow{plain.Name(w.path), w.remark(), plain.Line(w.trouble), w.cells})
	}
	known := map[policy.Reason]int{}
	indices := func(reasons []policy.Reason) []int {
		list := make([]int, len(reasons))
		for i, why := range reasons {
			if list[i] = numberIn(known, why); list[i] == len(g.Reasons) {
				g.Reasons = append(g.Reasons, gridReason{uint32(why.Right), why.Allowed, plain.Line(why.Text), plain.Line(why.Source.String())})
			}
		}
		return list
	}
	for _, c := range r.cells {
		words := wordingOf(c)
		g.Cells = append(g.Cells, gridCell{
			uint32(c.Rights), plain.Line(words.String()), plain.Line(words.counted()),
			indices(c.Reasons), indices(c.Refused), indices(c.Exceptions),
		})
	}
	return g
}
