package main

import (
	"database/sql"
	"encoding/json"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strconv"
	"strings"
	"testing"
)

// succeed runs the program in this process, and returns its standard output.
func succeed(t *testing.T, input string, args ...string) string {
	t.Helper()
	var stdout, stderr strings.Builder
	if status := run(append([]string{"fencefs"}, args...), strings.NewReader(input), &stdout, &stderr); status != 0 {
		t.Fatalf("%q ended with %d: %s", args, status, &stderr)
	}
	return stdout.String()
}

func TestVersionComesFromTheBuild(t *testing.T) {
	stamped := describeBuild(&debug.BuildInfo{
		Main:     debug.Module{Version: "v1.2.0"},
		Settings: []debug.BuildSetting{{Key: "vcs", Value: "git"}, {Key: "vcs.revision", Value: "abc123"}},
	})
	if stamped.Version != "v1.2.0" || stamped.Commit != "abc123" {
		t.Errorf("a stamped build is %+v", stamped)
	}
	if bare := describeBuild(nil); bare.Version != "(devel)" || bare.Commit != "" {
		t.Errorf("a build without information is %+v", bare)
	}
	short, long := succeed(t, "", "--version"), succeed(t, "", "version")
	if short != "fencefs "+thisBuild().Version+"\n" || !strings.HasPrefix(long, short) || !strings.Contains(long, runtime.Version()) {
		t.Errorf("--version prints %q, and version %q", short, long)
	}
}

func TestVersionNamesTheFormatsThatAreWritten(t *testing.T) {
	var report buildReport
	if err := json.Unmarshal([]byte(succeed(t, "", "version", "--json")), &report); err != nil {
		t.Fatal(err)
	}
	dir := layOut(t, map[string]string{
		"fencefs.toml": "storages.s = { path = 'data', versions = 1 }\nusers.root.admin = true",
		"data/a":       "old",
	})
	succeed(t, "new", "-c", filepath.Join(dir, "fencefs.toml"), "put", "-", "/s/a", "--on-collision", "replace")

	if _, err := os.Stat(filepath.Join(dir, "data", ".fencefs-versions", strconv.Itoa(report.VersionsFormat))); err != nil {
		t.Error(err)
	}
	db, err := sql.Open("sqlite", filepath.Join(dir, "fencefs.db"))
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close() //nolint:errcheck // only read
	var written int
	if err := db.QueryRow("SELECT version FROM format").Scan(&written); err != nil || written != report.CatalogFormat {
		t.Errorf("the catalog has format %d (%v), and version says %d", written, err, report.CatalogFormat)
	}
}

// These directives would make "go install PATH@VERSION" refuse the module.
func TestModuleCanBeInstalled(t *testing.T) {
	mod, err := os.ReadFile("../../go.mod")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(mod)) {
		if line = strings.TrimSpace(line); strings.HasPrefix(line, "replace") || strings.HasPrefix(line, "exclude") {
			t.Errorf("go.mod has: %s", line)
		}
	}
}
