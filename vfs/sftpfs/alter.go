package sftpfs

import (
	"errors"
	"io/fs"
	"syscall"
	"time"

	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// alteration returns the attributes to set on an entry, as SFTP encodes them.
type alteration func(attributes) ([]uint32, error)

func settingMode(mode fs.FileMode) alteration {
	return func(old attributes) ([]uint32, error) {
		if old.mode&fs.ModeSymlink != 0 {
			return nil, syscall.ELOOP
		}
		return []uint32{hasMode, driver.UnixMode(mode)}, nil
	}
}

func settingTimes(accessed, modified time.Time) alteration {
	return func(old attributes) ([]uint32, error) {
		return []uint32{hasTimes, seconds(accessed, old.accessed), seconds(modified, old.modified)}, nil
	}
}

func (s *storage) Chmod(name string, mode fs.FileMode) error {
	s.layout.RLock()
	defer s.layout.RUnlock()
	return s.alter(name, nil, settingMode(mode))
}

func (s *storage) Chtimes(name string, accessed, modified time.Time) error {
	s.layout.RLock()
	defer s.layout.RUnlock()
	return s.alter(name, nil, settingTimes(accessed, modified))
}

// alterOpen finds an open entry by the name that it has now.
func (s *storage) alterOpen(n *node, change alteration) error {
	s.layout.RLock()
	defer s.layout.RUnlock()
	name, known := s.nodes.nameOf(n)
	if !known {
		return syscall.ENOENT
	}
	return s.alter(name, n, change)
}

// alter changes the entry at name, which must be only unless that is nil.
func (s *storage) alter(name string, only *node, change alteration) error {
	c, e, err := s.find(name)
	if err != nil {
		return bare(err)
	}
	if only != nil && e.node != only {
		return syscall.ENOENT
	}
	values, err := change(e.attributes)
	if err != nil {
		return err
	}
	defer e.node.queue.hold()()
	defer s.nodes.change(e.node)
	return s.act(c, "change", name, func() error { return c.setstat(name, e.mode, values) })
}

// setstat follows no last link where the server can help it. OpenSSH offers that, but
// fails at it for a mode if its C library is old or it cannot see /proc.
func (c *connection) setstat(name string, kind fs.FileMode, values []uint32) error {
	if c.offers("lsetstat") {
		err := c.send(newRequest(typeExtended).text("lsetstat@openssh.com").text(c.spell(name)).numbers(values...))
		if !errors.Is(err, errFailed) && !errors.Is(err, syscall.ENOTSUP) {
			return err
		}
		found, err := c.walk(name)
		if err != nil {
			return err
		}
		kind = found[len(found)-1].mode
	}
	if kind&(fs.ModeSymlink|fs.ModeIrregular) != 0 {
		return syscall.ENOTSUP
	}
	return c.send(newRequest(typeSetstat).text(c.spell(name)).numbers(values...))
}
