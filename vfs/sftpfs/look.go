package sftpfs

import (
	"errors"
	"io/fs"
	"strings"
	"syscall"
)

// errVacant is ENOENT for a name whose folder exists.
var errVacant = errors.New("nothing has that name")

// entry is what stood at a name when the driver looked.
type entry struct {
	attributes
	node *node
}

func checkName(name string) error {
	for segment := range strings.SplitSeq(name, "/") {
		switch {
		case name != "." && !isSegment(segment):
			return syscall.EINVAL
		case len(segment) > 255:
			return syscall.ENAMETOOLONG
		}
	}
	return nil
}

// bare turns the package's own errors into errnos.
func bare(err error) error {
	switch {
	case errors.Is(err, errVacant):
		return syscall.ENOENT
	case errors.Is(err, errFailed), isLost(err):
		return syscall.EIO
	}
	return err
}

// look describes what stands at a name, with this process's writes in it, and
// follows no link. It needs layout held.
func (s *storage) look(c *connection, name string) (entry, error) {
	if err := checkName(name); err != nil {
		return entry{}, err
	}
	if name == "." {
		seen, err := c.stat(c.root)
		return entry{seen, s.nodes.root}, err
	}
	if n := s.nodes.find(name); n != nil {
		n.queue.flush()
	}
	found, err := c.walk(name)
	missing := errors.Is(err, syscall.ENOENT)
	n := s.nodes.observe(name, found, missing)
	if missing && len(found) == strings.Count(name, "/") {
		err = errVacant
	}
	if err != nil {
		return entry{}, err
	}
	seen := found[len(found)-1]
	if _, doubt := s.nodes.witness(n, seen, c); doubt {
		if seen, err = s.identify(c, name, n, seen); err != nil {
			return entry{}, err
		}
		found[len(found)-1] = seen
		n = s.nodes.observe(name, found, false)
	}
	return entry{seen, n}, nil
}

// identify finds out whether an open file has changed, or another client has put a
// different one at its name. Unless the handle bears out the first, n loses the name.
func (s *storage) identify(c *connection, name string, n *node, seen attributes) (attributes, error) {
	defer n.queue.hold()()
	f, doubt := s.nodes.witness(n, seen, c)
	same := !doubt
	var err error
	if doubt && f != nil {
		own, failed := c.fstat(f.handle)
		if same = failed == nil && seen.matches(own); isLost(failed) {
			return seen, failed
		}
		if failed == nil && !same {
			seen, same, err = c.leadsTo(name, f.handle)
		}
	}
	switch {
	case isLost(err):
	case !same:
		s.nodes.forget(n, false)
	case doubt:
		s.nodes.confirm(n, seen)
	}
	return seen, err
}

// find is look on whichever connection works.
func (s *storage) find(name string) (c *connection, e entry, err error) {
	c, err = s.retry(func(c *connection) (err error) {
		e, err = s.look(c, name)
		return err
	})
	return c, e, err
}

// vacancy checks that an entry can be made at a name.
func (s *storage) vacancy(name string) (*connection, error) {
	c, _, err := s.find(name)
	return c, unlessVacant(err)
}

func unlessVacant(looked error) error {
	switch {
	case looked == nil:
		return syscall.EEXIST
	case errors.Is(looked, errVacant):
		return nil
	}
	return looked
}

// whyNotMade explains the failure to make an entry at a name that was vacant.
func (s *storage) whyNotMade(c *connection, name string, err error) error {
	if !errors.Is(err, errFailed) {
		return err
	}
	if _, looked := s.look(c, name); !errors.Is(looked, errVacant) {
		return unlessVacant(looked)
	}
	return c.orFull(err)
}

// whyNotGone explains the failure to remove or replace an entry with one of a kind.
func (s *storage) whyNotGone(c *connection, name string, kind fs.FileMode, err error) error {
	if !errors.Is(err, errFailed) {
		return err
	}
	e, looked := s.look(c, name)
	if looked != nil {
		return c.orFull(err)
	}
	if misfit := fit(kind, e.mode); misfit != nil {
		return misfit
	}
	if kind.IsDir() {
		if entries, _ := c.list(name); len(entries) > 0 {
			return syscall.ENOTEMPTY
		}
	}
	return err
}

// fit checks that an entry is a folder if, and only if, one is wanted.
func fit(wanted, is fs.FileMode) error {
	switch {
	case wanted.IsDir() == is.IsDir():
		return nil
	case is.IsDir():
		return syscall.EISDIR
	}
	return syscall.ENOTDIR
}
