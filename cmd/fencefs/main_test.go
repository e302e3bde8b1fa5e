package main

import (
	"archive/zip"
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// program is the built command, in a folder that every account can enter.
var program string

// noExitDelay spares each run the second that the race detector waits at the end.
const noExitDelay = "GORACE=atexit_sleep_ms=0"

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "fencefs-bin-")
	if err == nil {
		defer os.RemoveAll(dir) //nolint:errcheck // the results are in
		err = build(dir)
	}
	if err != nil {
		panic(err)
	}
	m.Run()
}

func build(dir string) error {
	program = filepath.Join(dir, "fencefs")
	if runtime.GOOS == "windows" {
		program += ".exe"
	}
	args := []string{"build", "-buildvcs=false", "-o", program}
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		args = append(args, "-race")
	}
	if output, err := exec.Command("go", args...).CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, output)
	}
	return os.Chmod(dir, 0o755)
}

// TestScripts runs the commands that need no mount. In a script, "status N ARGS"
// runs fencefs and demands that exit status.
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: filepath.Join("testdata", "script"),
		Setup: func(env *testscript.Env) error {
			env.Setenv("PATH", filepath.Dir(program)+string(filepath.ListSeparator)+env.Getenv("PATH"))
			env.Vars = append(env.Vars, noExitDelay)
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"capture":    capture,
			"closedport": closedPort,
			"zipped":     zipped,
			"status": func(ts *testscript.TestScript, _ bool, args []string) {
				if got := fmt.Sprint(statusOf(ts.Exec("fencefs", args[1:]...))); got != args[0] {
					ts.Fatalf("exit status %s, want %s", got, args[0])
				}
			},
		},
	})
}

// capture is "capture NAME REGEXP": it sets a variable to the first group in standard output.
func capture(ts *testscript.TestScript, _ bool, args []string) {
	match := regexp.MustCompile(args[1]).FindStringSubmatch(ts.ReadFile("stdout"))
	if match == nil {
		ts.Fatalf("no match for %s", args[1])
		return
	}
	ts.Setenv(args[0], match[1])
}

// closedPort is "closedport FILE...": it replaces CLOSED by an address at which nothing listens.
func closedPort(ts *testscript.TestScript, _ bool, files []string) {
	address, err := closedAddress()
	ts.Check(err)
	for _, file := range files {
		ts.Check(os.WriteFile(ts.MkAbs(file), []byte(strings.ReplaceAll(ts.ReadFile(file), "CLOSED", address)), 0o644))
	}
}

func closedAddress() (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	return listener.Addr().String(), listener.Close()
}

// zipped is "zipped FILE NAME...": it demands an archive of exactly these entries.
func zipped(ts *testscript.TestScript, _ bool, args []string) {
	data := ts.ReadFile(args[0])
	archive, err := zip.NewReader(strings.NewReader(data), int64(len(data)))
	ts.Check(err)
	var names []string
	for _, f := range archive.File {
		names = append(names, f.Name)
	}
	if !slices.Equal(names, args[1:]) {
		ts.Fatalf("the archive holds %q", names)
	}
}

func statusOf(err error) int {
	if exit, ok := err.(*exec.ExitError); ok { //nolint:errorlint // exec does not wrap it
		return exit.ExitCode()
	} else if err != nil {
		return -1
	}
	return 0
}

func TestEveryCommandShowsAnExample(t *testing.T) {
	for commands := slices.Clone(new(app).rootCommand().Commands()); len(commands) > 0; commands = append(commands[1:], commands[0].Commands()...) {
		var help bytes.Buffer
		name := commands[0].CommandPath()
		status := run(append(strings.Fields(name), "--help"), nil, &help, &help)
		if _, examples, _ := strings.Cut(help.String(), "Examples:"); status != 0 || !strings.Contains(examples, name) {
			t.Errorf("status %d, and no example in:\n%s", status, &help)
		}
	}
}
