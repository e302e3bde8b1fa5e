package logfile

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestALineCutShortDoesNotRunIntoTheNext(t *testing.T) {
	for before, want := range map[string]string{"": "a\nb\n", "whole\n": "whole\na\nb\n", "cut": "cut\na\nb\n"} {
		name := filepath.Join(t.TempDir(), "log")
		if err := os.WriteFile(name, []byte(before), 0o600); err != nil {
			t.Fatal(err)
		}
		f, err := Open(name)
		if err != nil {
			t.Fatal(err)
		}
		n, first := f.Write([]byte("a\n"))
		_, second := f.Write([]byte("b\n"))
		got, err := os.ReadFile(name)
		if err = errors.Join(first, second, err, f.Close()); err != nil || n != 2 || string(got) != want {
			t.Errorf("after %q: got %q, a count of %d, %v; want %q", before, got, n, err, want)
		}
	}
}
