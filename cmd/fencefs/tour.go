package main

import (
	"fmt"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/vfs"
)

// tour is the demo's operations, on a mount or on the view itself.
type tour struct {
	out     *terminal
	fs      afero.Fs
	refusal atomic.Pointer[vfs.Event] // the latest
}

// step is an operation, with what it found if it reads.
type step struct {
	title string
	do    func() (found string, err error)
}

func (t *tour) run() error {
	for _, s := range []step{
		t.list("/media"),
		t.read("/media/team/notes.txt"),
		t.write("/media/team/draft.txt"),
		t.rename("/media/team/draft.txt", "/media/team/plan.txt"),
		t.remove("/media/team/plan.txt"),
		t.remove("/media/team/contracts/lease.txt"),
		t.write("/media/brand/logo.svg"),
		t.rename("/media/team/notes.txt", "/media/team/contracts/notes.txt"),
		t.read("/media/payroll/salaries.csv"),
	} {
		if err := t.show(s); err != nil {
			return err
		}
	}
	return nil
}

func (t *tour) show(s step) error {
	t.refusal.Store(nil)
	found, err := s.do()
	switch refusal := t.refusal.Load(); {
	case err == nil:
		t.out.line("allowed  %s%s", s.title, found)
	case refusal == nil:
		return fmt.Errorf("the demo could not %s: %w", s.title, cause(err))
	default:
		t.out.line("refused  %s: %v", s.title, cause(err))
		for _, line := range reasonLines(*refusal) {
			t.out.line("           %s", line)
		}
	}
	return nil
}

// note is the audit hook.
func (t *tour) note(e vfs.Event) {
	if !e.Allowed {
		t.refusal.Store(&e)
	}
}

func (t *tour) quote(text string) {
	for line := range strings.SplitSeq(text, "\n") {
		t.out.line("%s", strings.TrimRight("    "+line, " "))
	}
}

func (t *tour) list(folder string) step {
	return step{"list " + folder, func() (string, error) {
		infos, err := afero.ReadDir(t.fs, folder)
		found := ":"
		for _, info := range infos {
			found += " " + info.Name()
		}
		return found, err
	}}
}

func (t *tour) read(file string) step {
	return step{"read " + file, func() (string, error) {
		content, err := afero.ReadFile(t.fs, file)
		return ": " + strconv.Quote(string(content)), err
	}}
}

func (t *tour) write(file string) step {
	return step{"write " + file, func() (string, error) { return "", afero.WriteFile(t.fs, file, []byte("New."), 0o644) }}
}

func (t *tour) rename(from, to string) step {
	return step{"move " + from + " to " + to, func() (string, error) { return "", t.fs.Rename(from, to) }}
}

func (t *tour) remove(file string) step {
	return step{"delete " + file, func() (string, error) { return "", t.fs.Remove(file) }}
}
