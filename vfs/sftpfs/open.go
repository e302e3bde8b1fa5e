package sftpfs

import (
	"errors"
	"io/fs"
	"os"
	"sync"
	"syscall"

	"github.com/pkg/sftp"

	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// openTries is how often a file may be swapped under an open before that gives up.
const openTries = 4

func (s *storage) Open(name string, flag int, perm fs.FileMode) (driver.File, driver.Info, error) {
	open := s.openExisting
	if flag&os.O_CREATE != 0 {
		open = s.create
		s.layout.Lock()
		defer s.layout.Unlock()
	} else {
		s.layout.RLock()
		defer s.layout.RUnlock()
	}
	f, e, err := open(name, flag, perm)
	switch {
	case err != nil:
		return nil, driver.Info{}, bare(err)
	case f == nil:
		return s.newFolder(e.node), s.nodes.describe(e.node, e.attributes), nil
	case flag&(os.O_TRUNC|os.O_CREATE) != os.O_TRUNC:
		return f, s.nodes.describe(e.node, e.attributes), nil
	}
	// Only now is it known which file this would empty.
	var info driver.Info
	if err = f.Truncate(0); err == nil {
		info, err = f.Stat()
	}
	if err != nil {
		_ = f.Close()
		return nil, driver.Info{}, err
	}
	return f, info, nil
}

func openable(mode fs.FileMode, flag int) error {
	switch {
	case mode&fs.ModeSymlink != 0:
		return syscall.ELOOP
	case mode.IsDir() && writes(flag):
		return syscall.EISDIR
	case !mode.IsDir() && !mode.IsRegular(): // a pipe would hold up the whole session
		return syscall.EPERM
	}
	return nil
}

// openExisting changes nothing, so it can be repeated. For a folder it returns no file.
func (s *storage) openExisting(name string, flag int, _ fs.FileMode) (f *file, e entry, err error) {
	_, err = s.retry(func(c *connection) (err error) {
		for range openTries {
			if e, err = s.look(c, name); err != nil {
				return err
			}
			if err = openable(e.mode, flag); err != nil || e.mode.IsDir() {
				return err
			}
			var handle *sftp.File
			if handle, err = c.open(name, flag, 0); err == nil {
				f, e, err = s.adopt(c, name, handle, flag)
			}
			if !errors.Is(err, syscall.EBUSY) {
				break
			}
		}
		return err
	})
	return f, e, err
}

func (s *storage) create(name string, flag int, perm fs.FileMode) (f *file, e entry, err error) {
	c, err := s.vacancy(name)
	if err != nil {
		return nil, e, err
	}
	err = s.act(c, "create", name, func() error {
		handle, err := c.open(name, flag, perm)
		if err != nil {
			return s.whyNotMade(c, name, err)
		}
		if f, e, err = s.adopt(c, name, handle, flag); err != nil && !isLost(err) {
			s.logf("created %q, but something else then stood there (%v); look for a stray empty file", name, err)
			return syscall.EIO // any other errno would say that nothing was made
		}
		return err
	})
	if err == nil && e.mode.Perm()&^perm != 0 { // the server has ignored the mode
		e.mode &= perm
		if err = f.Chmod(e.mode); err != nil {
			_ = f.Close()
			s.logf("cannot give %q its mode (%v), so that stays empty; let the account set modes", name, err)
			err = syscall.EIO
		}
	}
	return f, e, err
}

// adopt checks that the server has opened the file that stands at name, with no link
// on the way. Otherwise it closes the handle, with EBUSY if some other file stands there.
func (s *storage) adopt(c *connection, name string, handle *sftp.File, flag int) (*file, entry, error) {
	var own attributes
	var ownErr error
	var asking sync.WaitGroup
	asking.Go(func() { own, ownErr = c.fstat(handle) })
	e, err := s.look(c, name)
	asking.Wait()
	if err == nil {
		err = ownErr
	}
	if err == nil {
		defer e.node.queue.hold()()
		same := e.matches(own)
		if !same {
			e.attributes, same, err = c.leadsTo(name, handle)
		}
		if err == nil && (!same || !e.mode.IsRegular() || !e.node.kind.IsRegular()) {
			err = syscall.EBUSY
		}
	}
	if err != nil {
		_ = handle.Close()
		return nil, entry{}, err
	}
	f := &file{storage: s, node: e.node, conn: c, handle: handle, flag: flag}
	s.users.Add(1)
	s.nodes.mu.Lock()
	defer s.nodes.mu.Unlock()
	if len(e.node.files) == 0 {
		e.node.seen, e.node.stale = e.attributes, false
	}
	e.node.files = append(e.node.files, f)
	return f, e, nil
}
