//go:build unix

package vfstest

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/spf13/afero"
)

// plainOS is package os in a folder, but for Rename: os.Rename adds a refusal
// of its own to the system call's.
type plainOS struct {
	afero.Fs
	dir string
}

func (p plainOS) Rename(from, to string) error {
	return syscall.Rename(filepath.Join(p.dir, from), filepath.Join(p.dir, to))
}

// twins are a view and a plain folder that start out alike.
type twins struct {
	t     *testing.T
	site  *Site
	view  afero.Fs
	plain plainOS
}

func newTwins(t *testing.T, b Backend, tree ...string) *twins {
	site, dir := NewSite(t, b, everyRight(), tree...), t.TempDir()
	w := &twins{t, site, site.Sub("alice", "/s"), plainOS{onDisk(dir), dir}}
	for _, line := range tree {
		site.OK(plant(w.plain, dir, line, len("s/")))
	}
	return w
}

// step does something, and tells what came of it.
type step func(afero.Fs) string

func (w *twins) agree(name string, do step) {
	w.t.Helper()
	if got, want := do(w.view), do(w.plain); got != want {
		w.t.Fatalf("%s gave\n%s, and package os\n%s", name, got, want)
	}
	want, err := survey(w.plain.Fs, "s/", false)
	w.site.OK(err)
	if got := w.site.survey(false); !slices.Equal(got, want) {
		w.t.Fatalf("%s left\n%q, and package os\n%q", name, got, want)
	}
}

// outcome spells results so that equal ones read the same.
func outcome(results ...any) string {
	var words []string
	for _, result := range results {
		switch r := result.(type) {
		case error:
			result = plainError(r)
		case fs.FileInfo:
			if result = fmt.Sprint(r.Name(), " ", r.Mode()); r.Mode().IsRegular() {
				result = fmt.Sprint(result, " ", r.Size())
			}
		case []byte:
			result = fmt.Sprintf("%q", r)
		}
		words = append(words, fmt.Sprint(result))
	}
	return "(" + strings.Join(words, ", ") + ")"
}

func plainError(err error) string {
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return errno.Error()
	}
	switch {
	case err == io.EOF: //nolint:errorlint // it has to be bare
		return "EOF"
	case errors.Is(err, fs.ErrClosed):
		return "closed"
	}
	return "no errno: " + err.Error()
}

func withFile(name string, flag int, use func(afero.File) string) step {
	return func(v afero.Fs) string {
		f, err := v.OpenFile(name, flag, 0o644)
		if err != nil {
			return outcome(err)
		}
		return use(f) + outcome(f.Close())
	}
}
