package vfs

import (
	"errors"
	"io/fs"
	"os"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// A system opens without asking a remote storage how it folds names, and no guess is
// safe: folding widens grants, and not folding narrows denies. So the policy assumes
// that it folds none, and the storage stays shut until a probe has borne that out.

// exactness is what is known of that assumption.
type exactness struct {
	proven atomic.Bool
	mu     sync.Mutex
	folds  bool
}

var errMayFold = errors.New(`the storage may take several spellings for one name; set fold on it: "both" for Windows or macOS, "none" for Linux`)

func (s *storage) declaresExact() bool {
	exact, ok := s.Driver.(driver.Exact)
	return ok && exact.ExactNames()
}

// proveExact returns nil, errMayFold, or EIO if the storage did not answer.
func (s *storage) proveExact(mayWrite bool) error {
	s.exact.mu.Lock()
	defer s.exact.mu.Unlock()
	if s.exact.proven.Load() {
		return nil
	} else if s.exact.folds {
		return errMayFold
	}
	p := &probed{Driver: s.Driver}
	switch fold := driver.Folding(p, mayWrite); {
	case p.failed:
		return syscall.EIO
	case p.empty: // there is no name to misspell yet
		return nil
	case !p.compared:
		return errMayFold
	case fold != policy.FoldNone:
		s.exact.folds = true
		return errMayFold
	}
	s.exact.proven.Store(true)
	return nil
}

// probed tells a probe's findings from the guess that it makes when it has none.
type probed struct {
	driver.Driver
	failed, compared, empty bool
}

func (p *probed) Lstat(name string) (driver.Info, error) {
	info, err := p.Driver.Lstat(name)
	p.compared, p.failed = true, p.failed || err != nil && !os.IsNotExist(err)
	return info, err
}

func (p *probed) Open(name string, flag int, perm fs.FileMode) (driver.File, driver.Info, error) {
	file, info, err := p.Driver.Open(name, flag, perm)
	if err != nil {
		p.failed = p.failed || errors.Is(err, syscall.EIO)
		return nil, info, err
	}
	return probedFile{file, p}, info, nil
}

type probedFile struct {
	driver.File
	probe *probed
}

func (f probedFile) List() ([]driver.Entry, error) {
	entries, err := f.File.List()
	f.probe.empty, f.probe.failed = len(entries) == 0, f.probe.failed || err != nil
	return entries, err
}
