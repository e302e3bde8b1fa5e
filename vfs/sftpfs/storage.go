package sftpfs

import (
	"errors"
	"io/fs"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// storage is the driver. Each call looks first, which is safe to repeat, and then
// acts once.
type storage struct {
	*server
	// layout is held to write by whatever changes a name, so that no user of this
	// process can put a link between another's look and act. It comes before a queue.
	layout sync.RWMutex
	nodes  *nodes

	ahead, behind budget
	started       time.Time
	closing       sync.Once
}

var _ interface {
	driver.Driver
	driver.Remote
	driver.Sized
} = (*storage)(nil)

func (s *storage) RenamesAtomically() bool { return true }

// Close leaves the connection to the files that are still open.
func (s *storage) Close() error {
	s.closing.Do(s.release)
	return nil
}

// Lstat makes up the root's attributes, so that a storage can be seen while its server is away.
func (s *storage) Lstat(name string) (driver.Info, error) {
	if name == "." {
		started := seconds(s.started, 0)
		return s.nodes.describe(s.nodes.root, attributes{mode: fs.ModeDir | 0o755, modified: started, accessed: started}), nil
	}
	s.layout.RLock()
	defer s.layout.RUnlock()
	return s.lstat(name)
}

func (s *storage) lstat(name string) (driver.Info, error) {
	_, e, err := s.find(name)
	if err != nil {
		return driver.Info{}, bare(err)
	}
	return s.nodes.describe(e.node, e.attributes), nil
}

// act is once for a change to name. It logs a failure for which no errno was found.
func (s *storage) act(c *connection, verb, name string, change func() error) error {
	err := s.once(c, change)
	if errors.Is(err, errFailed) {
		s.logf("failed to %s %q and gave no reason; see its own log", verb, name)
	}
	return bare(err)
}

func (s *storage) Mkdir(name string, perm fs.FileMode) error {
	return s.add(name, func(c *connection) error {
		return c.send(newRequest(typeMkdir).text(c.spell(name)).numbers(hasMode, driver.UnixMode(perm)))
	})
}

// Symlink is for OpenSSH alone. That swaps the two paths of the standard, so another
// server might make the link at target, which could be anywhere.
func (s *storage) Symlink(target, name string) error {
	return s.add(name, func(c *connection) error {
		switch {
		case !c.openSSH:
			return syscall.ENOTSUP
		case strings.ContainsRune(target, 0): // either would end the session
			return syscall.EINVAL
		case len(target) >= 4096:
			return syscall.ENAMETOOLONG
		}
		return c.errno(c.client.Symlink(target, c.spell(name)))
	})
}

func (s *storage) add(name string, create func(*connection) error) error {
	s.layout.Lock()
	defer s.layout.Unlock()
	c, err := s.vacancy(name)
	if err != nil {
		return bare(err)
	}
	return s.act(c, "make", name, func() error { return s.whyNotMade(c, name, create(c)) })
}

// Link is refused, since nothing would tell that two names are one file.
func (s *storage) Link(_, _ string) error { return syscall.ENOTSUP }

func (s *storage) Unlink(name string) error { return s.remove(name, 0, typeRemove) }

func (s *storage) Rmdir(name string) error { return s.remove(name, fs.ModeDir, typeRmdir) }

func (s *storage) remove(name string, kind fs.FileMode, how byte) error {
	if name == "." {
		return syscall.EINVAL
	}
	s.layout.Lock()
	defer s.layout.Unlock()
	c, e, err := s.find(name)
	if err == nil {
		err = fit(kind, e.mode)
	}
	if err != nil {
		return bare(err)
	}
	return s.act(c, "remove", name, func() error {
		err := c.send(newRequest(how).text(c.spell(name)))
		if err == nil || isLost(err) {
			s.nodes.forget(e.node, err == nil)
		}
		return s.whyNotGone(c, name, kind, err)
	})
}

func (s *storage) Readlink(name string) (target string, err error) {
	s.layout.RLock()
	defer s.layout.RUnlock()
	_, err = s.retry(func(c *connection) error {
		switch e, err := s.look(c, name); {
		case err != nil:
			return err
		case e.mode&fs.ModeSymlink == 0:
			return syscall.EINVAL
		}
		target, err = c.client.ReadLink(c.spell(name))
		return c.errno(err)
	})
	return target, bare(err)
}

func (s *storage) Usage() (usage driver.Usage, err error) {
	_, err = s.retry(func(c *connection) error {
		if !c.offers("statvfs") {
			return syscall.ENOTSUP
		}
		disk, err := c.client.StatVFS(c.root)
		if err == nil {
			usage = driver.Usage{Bytes: disk.Blocks * disk.Frsize, FreeBytes: disk.Bavail * disk.Frsize, Entries: disk.Files, FreeEntries: disk.Ffree}
		}
		return c.errno(err)
	})
	return usage, bare(err)
}
