//go:build unix

package vfstest

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

const racers, rounds = 6, 15

// race starts act once for each racer, each with a view of their own.
func (s *Site) race(act func(v *vfs.FS, racer string) error) []error {
	var wg sync.WaitGroup
	errs, start := make([]error, racers), make(chan struct{})
	for i := range racers {
		v := s.View("alice")
		wg.Go(func() {
			<-start
			errs[i] = act(v, strconv.Itoa(i))
		})
	}
	close(start)
	wg.Wait()
	return errs
}

// oneWins requires that one racer succeeds, and that name holds what that one wrote.
func (s *Site) oneWins(name string, lost syscall.Errno, act func(v *vfs.FS, racer string) error) {
	s.t.Helper()
	var winners []string
	for i, err := range s.race(act) {
		if err == nil {
			winners = append(winners, strconv.Itoa(i))
		} else {
			s.Is(lost, err)
		}
	}
	if len(winners) != 1 {
		s.t.Fatalf("the winners of %s are %q, want one", name, winners)
	}
	s.Reads(s.View("root"), name, winners[0])
}

func racingCreators(t *testing.T, b Backend) {
	s := NewSite(t, b, Spec(policy.AddFile|policy.AddFolder|policy.WriteFolder, "/s"))
	for round := range rounds {
		name := fmt.Sprint("/s/", round)
		s.oneWins(name, syscall.EACCES, func(v *vfs.FS, racer string) error { return Write(v, name, racer) })
		s.OK(errors.Join(s.race(func(v *vfs.FS, _ string) error { return v.MkdirAll(name+"d/e/f", 0o755) })...))
	}
}

func racingUploaders(t *testing.T, b Backend) {
	s := NewSite(t, b, Spec(policy.AddFile|policy.WriteFolder, "/s"))
	upload := func(name string, collision vfs.Collision) func(*vfs.FS, string) error {
		return func(v *vfs.FS, racer string) error {
			return Err(v.Upload("/s", name, strings.NewReader(racer), collision))
		}
	}
	for round := range rounds / 3 {
		name := strconv.Itoa(round)
		s.oneWins("/s/c"+name, syscall.EEXIST, upload("c"+name, vfs.Cancel))
		s.oneWins("/s/r"+name, syscall.EACCES, upload("r"+name, vfs.Replace))
		root := s.View("root")
		s.OK(errors.Join(s.race(func(v *vfs.FS, racer string) error {
			got, err := v.Upload("/s", name, strings.NewReader(racer), vfs.Rename)
			if content, _ := afero.ReadFile(root, got); err == nil && string(content) != racer {
				err = fmt.Errorf("%s holds %q, want %q", got, content, racer)
			}
			return err
		})...))
	}
	if tree := s.Tree(); len(tree) != rounds/3*(2+racers) {
		t.Errorf("uploads were lost, or drafts left: %q", tree)
	}
}

func racingRenames(t *testing.T, b Backend) {
	s := NewSite(t, b, Spec(policy.RenameFile|policy.MoveFile|policy.CopyFile|policy.WriteFolder, "/s", "/t"))
	for round := range rounds / 3 {
		for i, way := range []struct {
			storage string
			act     func(v *vfs.FS, from, to string) error
			lost    []syscall.Errno
		}{
			{"s", (*vfs.FS).RenameNoReplace, []syscall.Errno{syscall.EEXIST}},
			{"s", (*vfs.FS).Rename, []syscall.Errno{syscall.EACCES}},
			// These are judged before they copy, so a loser may learn of it only at the end.
			{"t", (*vfs.FS).Rename, []syscall.Errno{syscall.EACCES, syscall.EEXIST}},
			{"t", (*vfs.FS).Copy, []syscall.Errno{syscall.EACCES, syscall.EEXIST}},
		} {
			name := fmt.Sprint("/", round, "-", i)
			for racer := range racers {
				s.Plant(fmt.Sprint("s", name, "-", racer, "=", racer))
			}
			s.oneWins("/"+way.storage+name, way.lost[0], func(v *vfs.FS, racer string) error {
				err := way.act(v, "/s"+name+"-"+racer, "/"+way.storage+name)
				if _, lost := s.Raw["s"].Stat(name + "-" + racer); err != nil && lost != nil {
					return lost
				}
				if errors.Is(err, way.lost[len(way.lost)-1]) {
					return &os.LinkError{Err: way.lost[0]}
				}
				return err
			})
		}
	}
}

func appendLines(v afero.Fs, line string, count int) error {
	f, err := v.OpenFile("/s/log", os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o644)
	if err != nil {
		return err
	}
	for i := 0; i < count && err == nil; i++ {
		_, err = f.WriteString(line)
	}
	return errors.Join(err, f.Close())
}

func racingAppenders(t *testing.T, b Backend) {
	s := NewSite(t, b, everyRight())
	s.OK(errors.Join(s.race(func(v *vfs.FS, _ string) error { return appendLines(v, "line\n", 50) })...))
	s.Reads(s.Raw["s"], "/log", strings.Repeat("line\n", 50*racers))
}

func readingAsItGrows(t *testing.T, b Backend) {
	const size = 3000
	s := NewSite(t, b, everyRight(), "s/log=")
	v, written := s.View("alice"), make(chan error, 1)
	f := s.File(v.Open("/s/log"))
	go func() { written <- appendLines(v, "x", size) }()
	var read int64
	for last := false; !last; {
		last = len(written) > 0
		n, err := io.Copy(io.Discard, f)
		s.OK(err)
		read += n
	}
	if s.OK(<-written); read != size {
		t.Errorf("read %d bytes, want %d", read, size)
	}
}
