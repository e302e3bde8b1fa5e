package main

import (
	"fmt"
	"maps"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/fencefs/fencefs/policy"
)

// layOut writes files in a new folder.
func layOut(t *testing.T, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, content := range files {
		file := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(file), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(file, []byte(content), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

// wantOffers takes command lines, whose last word is being typed, to the offers and the directive.
func wantOffers(t *testing.T, dir string, cases map[string]string) {
	t.Helper()
	for _, line := range slices.Sorted(maps.Keys(cases)) {
		args := append([]string{"fencefs", "__completeNoDesc", "-c", filepath.Join(dir, "fencefs.toml")}, strings.Split(line, " ")...)
		var stdout, stderr strings.Builder
		status := run(args, nil, &stdout, &stderr)
		got := strings.ReplaceAll(strings.TrimSpace(stdout.String()), "\n", " ")
		if status != 0 || got != cases[line] || !strings.HasPrefix(stderr.String(), "Completion ended") {
			t.Errorf("%q offers %q, want %q; status %d, %s", line, got, cases[line], status, &stderr)
		}
	}
}

const completedSite = `
levels.uploader = ["addFile"]
groups.editors = { mounts = ["/s/team"], permissions.default.level = "manage" }
users.alice.groups = ["editors"]
users.bob.mounts = ["/s/other"]
users.root.admin = true
rules = [{ who = ["everyone"], path = "/s/team/secret", deny = ["manage"] }]
[storages.s]
path = "data"
`

func TestCompletion(t *testing.T) {
	t.Parallel()
	wantOffers(t, layOut(t, map[string]string{
		"fencefs.toml": completedSite, "data/team/a.txt": "", "data/team/sub/b": "", "data/team/secret/c": "", "data/other/d": "",
	}), map[string]string{
		"ls --as ":                         "alice bob guest root :4",
		"ls --as=b":                        "bob :4",
		"--as alice ls ":                   "/s/ :6",
		"--as alice ls /s/":                "/s/team/ :6",
		"--as alice ls s/t":                "s/team/ :6",
		"--as alice ls /s/team/":           "/s/team/a.txt /s/team/sub/ :6",
		"--as root ls /s/team/se":          "/s/team/secret/ :6",
		"--as alice ls /s/team/secret/":    ":4",
		"--as alice ls /s/team/../other/":  ":4",
		"--as alice ls /s/team/a.txt/":     ":4",
		"--as alice ls /s /s/":             ":4",
		"--as bob cp -r /s/x /s/other/":    "/s/other/d :4",
		"--as alice mount --root /s/team/": "/s/team/sub/ :6",
		"--as bob access /s/":              "/s/other/ :6",
		"--as bob check readFile /s/":      "/s/other/ :6",
		"--as bob put x /s/":               "/s/other/ :6",
		"--as nobody ls /":                 ":4",
		"ls /":                             ":4",
		"-c missing.toml ls --as ":         ":4",
		"check delete":                     "deleteFile deleteFolder :4",
		"check --component C e":            "edit :4",
		"share add /s g":                   "group:editors guest :4",
		"share add /s user:":               "user:alice user:bob user:root :4",
		"share add /s bob u":               "uploader :4",
		"share change 7 --level view,com":  "view,comment :4",
		"share move 7 ":                    ":4",
		"owner transfer alice b":           "bob :4",
		"put --on-collision re":            "rename replace :4",
		"completion ":                      "bash fish zsh :4",
		"put ":                             ":0",
		"why ":                             ":0",
		"diff a ":                          ":0",
		"ls -c ":                           ":0",
		"import typo3 ":                    ":0",
		"import zikula --rules ":           ":0",
		"mount ":                           ":16",
	})
}

func TestCompletionOffersOnlyValidNames(t *testing.T) {
	file := filepath.Join(layOut(t, map[string]string{"fencefs.toml": "storages.s.driver = 'memory'\nusers.a.admin = true"}), "fencefs.toml")
	for _, level := range componentLevels {
		var output strings.Builder
		if run([]string{"fencefs", "-c", file, "check", "--component", "C", level}, nil, &output, &output) == statusMisuse {
			t.Error(&output)
		}
	}
	var all policy.Rights
	for _, name := range rightNames() {
		right, err := policy.ParseRight(name)
		if all |= right; err != nil {
			t.Error(err)
		}
	}
	if all.String() != (^policy.Rights(0)).String() {
		t.Errorf("only these rights are offered: %s", all)
	}
}

func TestCompletionMakesNoCatalogAndHeedsOne(t *testing.T) {
	t.Parallel()
	for database, key := range map[string]string{"fencefs.db": "", "data/own.db": "catalog.path = 'data/own.db'"} {
		dir := layOut(t, map[string]string{"fencefs.toml": "\ufeff" + key + completedSite + "sharing = true", "data/team/a": "", "data/team/banned": ""})
		wantOffers(t, dir, map[string]string{"--as alice ls /s/team/": ":4", "ls --as a": "alice :4"})
		if made, _ := filepath.Glob(filepath.Join(dir, database+"*")); made != nil {
			t.Fatalf("completion made %q", made)
		}
		for _, line := range []string{
			"--as root share add /s/team/banned alice manage --deny", "--as alice collection create launch", "--as alice collection add launch /s/team/a",
		} {
			succeed(t, "", append(strings.Fields(line), "-c", filepath.Join(dir, "fencefs.toml"))...)
		}
		wantOffers(t, dir, map[string]string{
			"--as alice ls /s/team/":               "/s/team/a :4",
			"--as root ls /s/team/":                "/s/team/a /s/team/banned :4",
			"--as alice collection list ":          "launch :4",
			"--as bob collection list ":            ":4",
			"--as alice collection remove launch ": "a :4",
		})
	}
}

func TestCompletionGivesUpOnASilentServer(t *testing.T) {
	t.Parallel()
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer silent.Close() //nolint:errcheck // never accepted
	site := fmt.Sprintf("users.root.admin = true\nstorages.far = { driver = 's3', endpoint = 'http://%s', bucket = 'media', timeout = '1d' }", silent.Addr())
	// In a process of its own, since the abandoned request ends only with the process.
	cmd := exec.CommandContext(t.Context(), program, "__completeNoDesc", "ls", "/far/")
	cmd.Dir = layOut(t, map[string]string{"fencefs.toml": site})
	cmd.Env = []string{"HOME=" + cmd.Dir, "AWS_ACCESS_KEY_ID=id", "AWS_SECRET_ACCESS_KEY=secret", noExitDelay}
	if output, err := cmd.CombinedOutput(); err != nil || !strings.HasPrefix(string(output), ":4\nCompletion ended") {
		t.Errorf("%v: %s", err, output)
	}
}
