package access_test

import (
	"bytes"
	"testing"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/access"
	"github.com/fencefs/fencefs/policy"
)

func pageOf(t *testing.T, r *access.Report) []byte {
	t.Helper()
	var page bytes.Buffer
	must(t, r.WriteHTML(&page))
	return page.Bytes()
}

// TestPage starts one browser for all its parts, since that is most of the cost.
func TestPage(t *testing.T) {
	b := startBrowser(t)
	for name, part := range map[string]func(*testing.T, *browser){
		"filter and reasons": testFilterAndReasons, "markup": testMarkupStaysText, "large": testLargeGrid,
	} {
		t.Run(name, func(t *testing.T) {
			b.t, b.complaints = t, nil
			if part(t, b); b.complaints != nil {
				t.Errorf("the browser complains: %s", b.complaints)
			}
		})
	}
}

const (
	columns = `texts("thead th:not(.corner)")`
	paths   = `texts("tbody th")`
	cells   = `texts("td[id]")`
)

func testFilterAndReasons(t *testing.T, b *browser) {
	b.open(pageOf(t, report(t, policy.Spec{
		Users: map[string]policy.User{"alice": mounting("manage", "/s/team"), "Bob": mounting("view", "/s/team", "/s/drop")},
		Rules: []policy.Rule{
			{Description: "kept", Who: []string{"everyone"}, Path: "/s/team/kept", Deny: []string{"deleteFile"}},
			{Who: []string{"user:Bob"}, Path: "/s/drop", Match: []string{"*.tmp"}, Allow: []string{"deleteFile"}},
		},
	}, []string{"/team/kept", "/drop"})))
	b.expect(columns, "Bob|alice")
	b.expect(paths, "/s|/s/drop|/s/team|/s/team/kept")
	b.expect(cells, "–|–|*view|–|view|!manage|view|!manage -1")

	b.click("#cell-3-1")
	b.expect(`texts("aside h2, aside h3, aside b")`, "alice|manage -deleteFile|! Held, but refused|Held|Not held")
	b.expect(`one("aside ul:last-child li").innerText.replace(/\n+/g, ": ")`, `denied by rule 1 "kept": deleteFile`)

	b.pick("deleteFile") // which Bob holds only on some entries
	b.expect(paths, "/s/drop|/s/team")
	b.expect(cells, "*–|–|–|yes")
	b.fill("#user", "bOB")
	b.expect(columns+` + " " + `+paths, "Bob /s/drop")
	b.fill("#folder", "team")
	b.expect(`[one("#grid").hidden, one("#nothing").hidden, one("aside").textContent]`, "true,false,")
	b.pick("(no filter)")
	b.expect(paths, "/s/team|/s/team/kept")
	b.expect(`texts("#count")`, "1 of 2 users, 2 of 4 paths")

	backgrounds := map[string]bool{}
	for _, scheme := range []string{"dark", "light"} {
		b.call("Emulation.setEmulatedMedia", `{"features":[{"name":"prefers-color-scheme","value":%q}]}`, scheme)
		backgrounds[b.value(`getComputedStyle(document.body).backgroundColor`)] = true
	}
	if len(backgrounds) != 2 {
		t.Errorf("light and dark have the backgrounds %v", backgrounds)
	}
}

func testMarkupStaysText(t *testing.T, b *browser) {
	const user, folder, rule = `<img src=x onerror="hit=1">`, `<!--<script>'&amp;`, `</script><script>hit=1</script>`
	r := report(t, policy.Spec{
		Users: map[string]policy.User{user: mounting("view", "/s")},
		Rules: []policy.Rule{{Description: rule, Who: []string{"everyone"}, Path: "/s/" + folder, Deny: []string{"view"}}},
	}, []string{"/" + folder, "/gpj.\u202eexe"})
	r.Path = "/</title>" + user
	b.open(pageOf(t, r))
	b.expect(`document.title`, "Access to "+r.Path)
	b.expect(columns, user)
	b.expect(paths, "/s|/s/"+folder+`|"/s/gpj.\u202eexe"`)
	b.click("#cell-1-0")
	b.expect(`texts("aside h2, aside li:last-child p")`, user+`|denied by rule 1 "`+rule+`"`)
	b.expect(`[typeof hit, document.images.length, document.scripts.length]`, "undefined,0,2")

	if b.complaints != nil {
		return
	}
	b.expect(`fetch("data:,").then(() => "loaded", () => "refused")`, "refused")
	b.expect(`(async () => { document.body.innerHTML = "<b>" })().then(() => "parsed", () => "refused")`, "refused")
	b.complaints = nil
}

func testLargeGrid(t *testing.T, b *browser) {
	b.open(pageOf(t, crowd(t, 200, 297)))
	b.expect(`texts("#count")`, "200 of 200 users, 500 of 500 paths")
	b.press("Tab", "Tab", "Tab", "Tab", "ArrowRight", "ArrowDown", "ArrowDown", "ArrowDown")
	b.expect(`document.activeElement.id + " " + texts("aside h2, aside h2 + p, aside b")`, "grid u001|/s/home/u001|manage")

	b.call("Input.dispatchKeyEvent", `{"type":"rawKeyDown","key":"End","modifiers":2}`) // with Control
	b.expect(`texts("aside h2, aside h2 + p, aside b")`, "u199|/s/open/f296|view")
	const inSight = `[...document.querySelectorAll("[aria-selected=true], .current, .corner")].map((e) => {
		const r = e.getBoundingClientRect();
		return e.contains(document.elementFromPoint(r.x + r.width/2, r.y + r.height/2)) && e.textContent;
	})`
	b.expect(inSight, "Path,u199,/s/open/f296,view")
	b.expect(`document.querySelectorAll("td").length < 1000`, "true")

	b.value(`new Promise((done) => { one("#scroller").addEventListener("scroll", () => one("#cell-0-0") && done()); one("#scroller").scrollTo(0, 0) })`)
	b.click("#cell-2-0")
	b.expect(inSight, "Path,u000,/s/home/u000,!manage")
}
