//go:build unix

package vfstest

import (
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/spf13/afero"
)

type namedStep struct {
	name string
	do   step
}

// stepsAt returns each operation that takes one path.
func stepsAt(p string) []namedStep {
	then := time.Unix(1e9, 0)
	steps := []namedStep{
		{"stat", func(v afero.Fs) string { return outcome(v.Stat(p)) }},
		{"mkdir", func(v afero.Fs) string { return outcome(v.Mkdir(p, 0o755)) }},
		{"mkdirall", func(v afero.Fs) string { return outcome(v.MkdirAll(p, 0o755)) }},
		{"remove", func(v afero.Fs) string { return outcome(v.Remove(p)) }},
		{"removeall", func(v afero.Fs) string { return outcome(v.RemoveAll(p)) }},
		{"chown", func(v afero.Fs) string { return outcome(v.Chown(p, -1, -1)) }},
		{"chmod", func(v afero.Fs) string { return outcome(v.Chmod(p, 0o750)) + outcome(v.Stat(p)) }},
		{"chtimes", func(v afero.Fs) string {
			if err := v.Chtimes(p, then, then); err != nil {
				return outcome(err)
			}
			info, err := v.Stat(p)
			return outcome(err == nil && info.ModTime().Equal(then))
		}},
		{"list", withFile(p, os.O_RDONLY, func(f afero.File) string {
			names, err := f.Readdirnames(0)
			slices.Sort(names)
			return outcome(names, err)
		})},
	}
	for _, flag := range []int{
		os.O_RDONLY, os.O_WRONLY, os.O_RDWR, os.O_WRONLY | os.O_APPEND, os.O_RDWR | os.O_TRUNC,
		os.O_RDONLY | os.O_CREATE, os.O_WRONLY | os.O_CREATE | os.O_TRUNC, os.O_RDWR | os.O_CREATE | os.O_EXCL,
		os.O_RDONLY | syscall.O_DIRECTORY, os.O_RDONLY | syscall.O_NOFOLLOW,
	} {
		steps = append(steps, namedStep{fmt.Sprintf("open %#x", flag), withFile(p, flag, func(f afero.File) string {
			return outcome(f.WriteString("new")) + outcome(io.ReadAll(f))
		})})
	}
	return steps
}

func renaming(from, to string) step {
	return func(v afero.Fs) string { return outcome(v.Rename(from, to)) }
}

// agreeEverywhere tries every operation on every path, each from the same start.
func agreeEverywhere(t *testing.T, b Backend, tree, paths []string, compares func(op, path string) bool) {
	w := newTwins(t, b, tree...)
	start := w.site.survey(true)
	try := func(op, p string, do step) {
		if !compares(op, p) {
			return
		}
		if w.agree(op+" "+p, do); !slices.Equal(start, w.site.survey(true)) {
			w = newTwins(t, b, tree...)
			start = w.site.survey(true)
		}
	}
	for _, p := range paths {
		for _, s := range stepsAt(p) {
			try(s.name, p, s.do)
		}
		for _, from := range paths {
			// Where both ends are wrong, systems differ in which they report.
			if _, err := os.Lstat(w.plain.dir + from); err == nil && !strings.HasPrefix(p, from+"/") {
				try("rename "+from, p, renaming(from, p))
			}
		}
		try("rename away", p, renaming(p, "/fresh"))
		try("rename into itself", p, renaming(p, p+"/inner"))
	}
}

func pathsAsInOS(t *testing.T, b Backend) {
	agreeEverywhere(t, b,
		[]string{"s/file", "s/empty/", "s/full/file", "s/full/sub/file"},
		[]string{"/file", "/empty", "/full", "/full/file", "/full/new", "/missing", "/missing/new", "/file/new"},
		func(op, p string) bool { return op != "removeall" || p != "/file/new" }) // os differs by version
}

func linksAsInOS(t *testing.T, b Backend) {
	if !b.OnDisk {
		s := NewSite(t, b, everyRight())
		s.Fails(syscall.ENOTSUP, func() error { return s.View("alice").SymlinkIfPossible("f", "/s/l") })
		return
	}
	agreeEverywhere(t, b,
		[]string{"s/a/b/file", "s/file => a/b/file", "s/dir => a/b", "s/up => dir/..", "s/dangling => a/new", "s/loop => loop"},
		[]string{"/file", "/dir", "/dir/file", "/dir/new", "/up/b", "/dangling", "/loop"},
		func(op, p string) bool {
			// A link that moves must stay inside its mount, and MkdirAll follows a last link.
			return !strings.HasPrefix(op, "rename /up") && op != "rename into itself" && (op != "mkdirall" || p != "/dangling" && p != "/loop")
		})
	s := NewSite(t, b, everyRight(), "s/a/f")
	link := func() error { return s.View("alice").SymlinkIfPossible("../a/f", "/s/a/l") }
	if !b.MakesLinks {
		s.Fails(syscall.ENOTSUP, link)
		return
	}
	s.OK(link())
	s.Holds("s/a/f", "s/a/l => ../a/f")
	s.Fails(syscall.EEXIST, link)
}

func randomAsInOS(t *testing.T, b Backend) {
	random := rand.New(rand.NewPCG(1, 2))
	anyPath := func() (p string) {
		for range 1 + random.IntN(3) {
			p += []string{"/a", "/ab"}[random.IntN(2)]
		}
		return p
	}
	w, count := newTwins(t, b), 1000
	if b.Remote && !Thorough() {
		count = 200
	}
	for range count {
		p, to := anyPath(), anyPath()
		_, err := os.Lstat(w.plain.dir + p)
		steps := stepsAt(p)
		switch s := steps[random.IntN(len(steps))]; {
		case random.IntN(3) == 0 && err == nil && !strings.HasPrefix(to, p+"/"):
			w.agree("rename "+p+" "+to, renaming(p, to))
		case s.name != "removeall" || err == nil:
			w.agree(s.name+" "+p, s.do)
		}
	}
}
