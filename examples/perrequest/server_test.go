package main

import (
	"bufio"
	"io"
	"log"
	"net"
	"net/http"
	"strings"
	"testing"
)

// start runs the program, and takes the passwords from the commands that it prints.
func start(t *testing.T) (url string, passwords map[string]string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	printed, out := io.Pipe()
	go func() { out.CloseWithError(serve(listener, log.New(out, "", 0))) }()
	t.Cleanup(func() { must(t, listener.Close()) })
	passwords = map[string]string{}
	for lines, left := bufio.NewScanner(printed), 4; left > 0; left-- {
		if !lines.Scan() {
			t.Fatal(lines.Err())
		}
		if words := strings.Fields(lines.Text()); words[1] == "-u" {
			name, password, _ := strings.Cut(words[2], ":")
			passwords[name] = password
		}
	}
	return "http://" + listener.Addr().String(), passwords
}

func TestEachRequestGetsItsSendersView(t *testing.T) {
	url, passwords := start(t)
	alice, bob := "alice:"+passwords["alice"], "bob:"+passwords["bob"]

	// body is sent with PUT, and expected from a GET that works.
	for _, step := range []struct {
		login, method, path, body string
		status                    int
	}{
		{"", "GET", "/files/team/plan.txt", "", 401},
		{"alice:wrong", "GET", "/files/team/plan.txt", "", 401},
		{"nobody:", "GET", "/files/team/plan.txt", "", 401},
		{bob, "GET", "/files/team/plan.txt", "Ship on Friday.", 200},

		{bob, "PUT", "/files/team/bob.txt", "no", 403},
		{bob, "DELETE", "/files/team/plan.txt", "", 403},
		{alice, "PUT", "/files/team/page.html", "<script>", 201},
		{alice, "PUT", "/files/team/page.html", "again", 409},
		{alice, "PUT", "/files/team/huge", strings.Repeat("x", maxUploadBytes+1), 413},
		{alice, "PUT", "/files/team/", "no name", 400},
		{bob, "GET", "/files/team/", `["page.html","plan.txt"]`, 200},
		{bob, "GET", "/files/team/page.html", "<script>", 200},

		{bob, "PUT", "/files/home/bob/diary.txt", "mine", 201},
		{alice, "GET", "/files/home/", `["alice"]`, 200},
		{alice, "GET", "/files/home/bob/diary.txt", "", 404},
		{alice, "GET", "/files/home/alice/%2e%2e/bob/diary.txt", "", 404},
		{alice, "PUT", "/files/home/bob/diary.txt", "hers", 403},
		{alice, "DELETE", "/files/home/bob/diary.txt", "", 403},
		{bob, "GET", "/files/home/bob/diary.txt", "mine", 200},
		{bob, "DELETE", "/files/home/bob/diary.txt", "", 204},
		{bob, "GET", "/files/home/bob", "[]", 200},
	} {
		var sent io.Reader
		if step.method == http.MethodPut {
			sent = strings.NewReader(step.body)
		}
		request, err := http.NewRequest(step.method, url+step.path, sent)
		must(t, err)
		if name, password, given := strings.Cut(step.login, ":"); given {
			request.SetBasicAuth(name, password)
		}
		response, err := http.DefaultClient.Do(request)
		must(t, err)
		body, err := io.ReadAll(response.Body)
		must(t, err)
		must(t, response.Body.Close())
		if response.StatusCode != step.status || step.status == http.StatusOK && strings.TrimSpace(string(body)) != step.body {
			t.Errorf("%.5s %s %s: %s %q", step.login, step.method, step.path, response.Status, body)
		}
		if kind := response.Header.Get("Content-Type"); strings.Contains(kind, "html") {
			t.Errorf("%s is served as %s", step.path, kind)
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
