package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// Each name must come out of the shell as it is in the storage, and none may be run.
func TestBashCompletionKeepsNamesText(t *testing.T) {
	t.Parallel()
	names := []string{"a b", "b'c", `c"d`, "d$(touch ran)", "e;touch ran", "f`touch ran`", `g\h!`, "h:i=é*"}
	files := map[string]string{"fencefs.toml": "storages.s.path = 'data'\nusers.a.admin = true"}
	leftOut := []string{"x\ny", "x\x1b[2J", "x "}
	for _, name := range slices.Concat(names, leftOut) {
		files["data/"+name] = ""
	}
	// offer does readline's part: it replaces the stem, and closes an open quote.
	script := `source <(fencefs completion bash); compopt() { :; }
		offer() {
			COMP_LINE="fencefs cat \$(touch ran) $1$2"; COMP_POINT=${#COMP_LINE}; _fencefs fencefs "$2"
			for match in "${COMPREPLY[@]}"; do
				[[ $match == *"$1" ]] || match+=$1
				eval "printf '%s\n' $1$match"
			done
		}
		offer '' /s/; offer \' /s/; offer \" /s/`
	cmd := exec.Command("bash", "-c", script)
	cmd.Dir = layOut(t, files)
	cmd.Env = []string{"PATH=" + filepath.Dir(program) + ":/usr/bin:/bin", "LC_ALL=C.UTF-8", noExitDelay}
	output, err := cmd.CombinedOutput()
	if want := strings.Repeat("/s/"+strings.Join(names, "\n/s/")+"\n", 3); err != nil || string(output) != want {
		t.Errorf("%v: got\n%swant\n%s", err, output, want)
	}
	if _, err := os.Stat(filepath.Join(cmd.Dir, "ran")); err == nil {
		t.Error("a name was run")
	}
}
