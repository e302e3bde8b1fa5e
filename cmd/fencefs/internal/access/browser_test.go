package access_test

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
	"time"
)

// browser is headless Chromium with one tab, driven through its DevTools pipe.
type browser struct {
	t       *testing.T
	to      *os.File
	from    *bufio.Reader
	session string
	lastID  int
	loads   int
	// complaints are the page's uncaught errors, and the browser's own, such as on the security policy.
	complaints []string
}

func startBrowser(t *testing.T) *browser {
	t.Helper()
	program, err := exec.LookPath("chromium")
	if err != nil && os.Getenv("FENCEFS_REQUIRE_ALL") == "1" {
		t.Fatal("needs chromium on PATH")
	} else if err != nil || runtime.GOOS == "windows" {
		t.Skip("needs chromium on PATH, and pipes to it")
	}
	profile, err := os.MkdirTemp("", "fencefs-browser-")
	must(t, err)
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--disable-extensions", "--host-resolver-rules=MAP * ~NOTFOUND",
		"--remote-debugging-pipe", "--window-size=1280,720", "--user-data-dir=" + profile,
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox")
	}
	commands, to, err := os.Pipe()
	must(t, err)
	from, answers, err := os.Pipe()
	must(t, err)
	const patience = 3 * time.Minute
	must(t, from.SetReadDeadline(time.Now().Add(patience)))
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.ExtraFiles = []*os.File{commands, answers}
	must(t, cmd.Start())
	_, _ = commands.Close(), answers.Close()
	t.Cleanup(func() {
		_, _ = fmt.Fprint(to, `{"id":0,"method":"Browser.close"}`+"\x00")
		_, _, _ = to.Close(), cmd.Wait(), from.Close()
		cancel()
		_ = os.RemoveAll(profile) // a process of the browser's may still be writing there
	})
	b := &browser{t: t, to: to, from: bufio.NewReader(from)}
	tab := b.call("Target.createTarget", `{"url":"about:blank"}`).TargetID
	b.session = b.call("Target.attachToTarget", `{"targetId":%q,"flatten":true}`, tab).SessionID
	for _, domain := range []string{"Page", "Runtime", "Log"} {
		b.call(domain+".enable", `{}`)
	}
	return b
}

type message struct {
	ID            int
	Method        string
	Params, Error json.RawMessage
	Result        result
}

type result struct {
	TargetID, SessionID string
	Result              struct{ Value string }
	ExceptionDetails    json.RawMessage
}

func (b *browser) next() (m message) {
	b.t.Helper()
	data, err := b.from.ReadBytes(0)
	must(b.t, err)
	must(b.t, json.Unmarshal(data[:len(data)-1], &m))
	switch m.Method {
	case "Page.loadEventFired":
		b.loads++
	case "Runtime.exceptionThrown", "Log.entryAdded":
		b.complaints = append(b.complaints, string(m.Params))
	}
	return m
}

// call takes its parameters as a format for JSON.
func (b *browser) call(method, params string, args ...any) result {
	b.t.Helper()
	b.lastID++
	data, err := json.Marshal(struct {
		ID      int             `json:"id"`
		Session string          `json:"sessionId,omitempty"`
		Method  string          `json:"method"`
		Params  json.RawMessage `json:"params"`
	}{b.lastID, b.session, method, fmt.Appendf(nil, params, args...)})
	must(b.t, err)
	_, err = b.to.Write(append(data, 0))
	must(b.t, err)
	for {
		if m := b.next(); m.ID == b.lastID {
			if m.Error != nil || m.Result.ExceptionDetails != nil {
				b.t.Fatalf("%s: %s%s", data, m.Error, m.Result.ExceptionDetails)
			}
			return m.Result
		}
	}
}

func (b *browser) open(page []byte) {
	b.t.Helper()
	file := filepath.Join(b.t.TempDir(), "access.html")
	must(b.t, os.WriteFile(file, page, 0o644))
	before := b.loads
	b.call("Page.navigate", `{"url":%q}`, &url.URL{Scheme: "file", Path: file})
	for b.loads == before {
		b.next()
	}
}

// value returns a script's result as text. In it, one and texts take a selector.
func (b *browser) value(script string) string {
	b.t.Helper()
	const helpers = `const one = (s) => document.querySelector(s);
		const texts = (s) => [...document.querySelectorAll(s)].map((e) => e.textContent).join("|");`
	expression, err := json.Marshal("(async () => {" + helpers + "return String(await (" + script + "))})()")
	must(b.t, err)
	return b.call("Runtime.evaluate", `{"expression":%s,"awaitPromise":true}`, expression).Result.Value
}

func (b *browser) expect(script, want string) {
	b.t.Helper()
	if got := b.value(script); got != want {
		b.t.Errorf("%s\n got %q\nwant %q", script, got, want)
	}
}

func (b *browser) press(keys ...string) {
	b.t.Helper()
	for _, key := range keys {
		code := map[string]int{"Tab": 9, "Backspace": 8, "End": 35, "Home": 36, "ArrowRight": 39, "ArrowDown": 40, "PageDown": 34}[key]
		b.call("Input.dispatchKeyEvent", `{"type":"rawKeyDown","key":%q,"windowsVirtualKeyCode":%d}`, key, code)
	}
}

// fill types over what a field holds.
func (b *browser) fill(selector, text string) {
	b.t.Helper()
	b.value(fmt.Sprintf("one(%[1]q).focus(), one(%[1]q).select()", selector))
	if b.press("Backspace"); text != "" {
		b.call("Input.insertText", `{"text":%q}`, text)
	}
}

func (b *browser) pick(option string) {
	b.t.Helper()
	b.value(fmt.Sprintf(`[...one("#right").options].find((o) => o.text === %q).selected = true,
		one("#right").dispatchEvent(new Event("input", {bubbles: true}))`, option))
}

func (b *browser) click(selector string) {
	b.t.Helper()
	at := b.value(fmt.Sprintf(`((r) => '"x":' + (r.x + r.width/2) + ',"y":' + (r.y + r.height/2))(one(%q).getBoundingClientRect())`, selector))
	for _, step := range []string{"mousePressed", "mouseReleased"} {
		b.call("Input.dispatchMouseEvent", `{"type":%q,%s,"button":"left","clickCount":1}`, step, at)
	}
}
