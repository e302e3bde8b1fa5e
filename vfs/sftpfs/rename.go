package sftpfs

import (
	"errors"
	"strings"
	"syscall"
)

func (s *storage) Rename(from, to string, replace bool) error {
	if from == "." || to == "." {
		return syscall.EBUSY
	}
	s.layout.Lock()
	defer s.layout.Unlock()
	var source, old entry
	c, err := s.retry(func(c *connection) (err error) {
		if source, err = s.look(c, from); err != nil {
			return err
		}
		if old, err = s.look(c, to); errors.Is(err, errVacant) {
			return nil
		}
		return err
	})
	taken := old.node != nil
	switch {
	case err != nil:
		return bare(err)
	case taken && !replace:
		return syscall.EEXIST
	case from == to:
		return nil
	case strings.HasPrefix(to, from+"/"):
		return syscall.EINVAL
	case taken && fit(source.mode, old.mode) != nil:
		return fit(source.mode, old.mode)
	case taken && !c.offers("posix-rename"): // to delete and then rename could lose both
		return syscall.ENOTSUP
	}
	return s.act(c, "rename", from, func() error {
		replaces := replace && c.offers("posix-rename")
		switch err := c.rename(from, to, replaces, taken && source.matches(old.attributes)); {
		case isLost(err):
			s.nodes.forget(source.node, false)
			s.nodes.forget(old.node, false)
			return err
		case err != nil && replaces:
			return s.whyNotGone(c, to, source.mode, err)
		case err != nil:
			return s.whyNotMade(c, to, err)
		}
		s.nodes.forget(old.node, true)
		s.nodes.move(source.node, to)
		return nil
	})
}

// rename fails if alike entries turn out to be one file, whose first name then stays.
// Package vfs has taken them for two, and would drop the records of a name in use.
func (c *connection) rename(from, to string, replace, alike bool) error {
	if !replace {
		return c.errno(c.client.Rename(c.spell(from), c.spell(to)))
	}
	if err := c.client.PosixRename(c.spell(from), c.spell(to)); err != nil || !alike {
		return c.errno(err)
	}
	switch _, err := c.walk(from); {
	case err == nil:
		return syscall.ENOTSUP
	case isLost(err):
		return err
	}
	return nil
}
