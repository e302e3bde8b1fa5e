package main

import (
	"bufio"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"slices"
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
	for lines, left := bufio.NewScanner(printed), 3; left > 0; left-- {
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

// ask sends a request, as a guest if user is empty.
func ask(t *testing.T, method, url, user, password string) (status int, header http.Header, body string) {
	request, err := http.NewRequest(method, url, nil)
	must(t, err)
	if user != "" {
		request.SetBasicAuth(user, password)
	}
	response, err := http.DefaultClient.Do(request)
	must(t, err)
	content, err := io.ReadAll(response.Body)
	must(t, err)
	must(t, response.Body.Close())
	return response.StatusCode, response.Header, string(content)
}

func TestWhoGetsWhat(t *testing.T) {
	url, passwords := start(t)
	everyone := []string{"", "alice", "bob"}
	for path, readers := range map[string][]string{
		"/files/brochure.txt":                     everyone,
		"/files/manuals/kettle.txt":               everyone,
		"/files/manuals/toaster.draft.txt":        {"alice", "bob"},
		"/files/members/newsletter.txt":           {"alice"},
		"/files/prices-trade.txt":                 {"bob"},
		"/files/manuals/%2e%2e/prices-trade.txt":  {"bob"},
		"/files/%2e%2e/fencefs.toml":              nil,
		"/files/missing.txt":                      nil,
		"/files/prices-trade.txt/below":           nil,
		"/files/a%00b":                            nil,
		"/files/" + strings.Repeat("long", 1<<10): nil,
		"/files/manuals/":                         nil,
		"/":                                       nil,
	} {
		for _, user := range everyone {
			status, header, body := ask(t, http.MethodGet, url+path, user, passwords[user])
			if !slices.Contains(readers, user) {
				missing, _, same := ask(t, http.MethodGet, url+"/files/missing.txt", user, passwords[user])
				if status != missing || body != same || status != http.StatusUnauthorized && status != http.StatusNotFound {
					t.Errorf("%q, %.50s: %d %q", user, path, status, body)
				}
				continue
			}
			want, err := os.ReadFile("data" + strings.NewReplacer("/files", "", "%2e", ".").Replace(path))
			must(t, err)
			private := strings.Contains(header.Get("Cache-Control"), "private")
			if status != http.StatusOK || body != string(want) || private != (user != "") || header.Get("Content-Disposition") != "attachment" {
				t.Errorf("%q, %s: %d %q %v", user, path, status, body, header)
			}
		}
	}
}

func TestSignIn(t *testing.T) {
	url, passwords := start(t)
	for user, password := range map[string]string{"": "", "alice": passwords["bob"], "nobody": ""} {
		status, header, _ := ask(t, http.MethodGet, url+"/files/members/newsletter.txt", user, password)
		if status != http.StatusUnauthorized || header.Get("WWW-Authenticate") == "" {
			t.Errorf("%q: %d %v", user, status, header)
		}
	}
}

func TestOnlyDownloads(t *testing.T) {
	url, _ := start(t)
	if status, _, _ := ask(t, http.MethodDelete, url+"/files/brochure.txt", "", ""); status != http.StatusMethodNotAllowed {
		t.Error(status)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
