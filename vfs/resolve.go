package vfs

import (
	"errors"
	"io/fs"
	"path"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/driver"
)

const (
	maxPathBytes = 4096
	maxLinks     = 40
)

// entry is a place in the tree as the user may know it.
type entry struct {
	path  string   // from the top of the system; only its last segment can be a link
	store *storage // nil at the top, and under an unknown name
	name  string   // for the driver

	// exists is false for an invisible entry too, and info is then zero.
	exists bool
	info   driver.Info
	// hidden tells that something invisible stands at the path, or on the way to it.
	hidden bool
	err    error // why it does not exist
}

func (e *entry) isFolder() bool { return e.info.Mode.IsDir() }

// op picks the right that fits the entry's kind.
func (e *entry) op(forFile, forFolder policy.Rights) policy.Rights {
	if e.isFolder() {
		return forFolder
	}
	return forFile
}

func (e *entry) request(op policy.Rights) engine.Request {
	return engine.Request{Op: op, Path: e.path, Folder: e.isFolder()}
}

// finalLink says what to do with a symbolic link at the end of a path.
type finalLink bool

const (
	follow   finalLink = true
	noFollow finalLink = false
)

// absolute cleans a name, and places it under the view's root.
func (v *FS) absolute(name string) (string, error) {
	switch {
	case len(name) > maxPathBytes:
		return "", syscall.ENAMETOOLONG
	case strings.IndexByte(name, 0) >= 0:
		return "", syscall.EINVAL
	}
	if name = filepath.ToSlash(name); !strings.HasPrefix(name, "/") {
		name = "/" + name
	}
	if name = path.Clean(name); name == "/" && v.root != "" {
		return v.root, nil
	}
	return v.root + name, nil
}

// relative undoes absolute.
func (v *FS) relative(p string) string { return path.Join("/", strings.TrimPrefix(p, v.root)) }

// place splits a path into its storage and the name there, without looking.
func (s *state) place(p string) entry {
	storageName, name, _ := strings.Cut(p[1:], "/")
	if name == "" {
		name = "."
	}
	return entry{path: p, store: s.storages[storageName], name: name, err: syscall.ENOENT}
}

// look describes what stands at a path, following no link.
func (c *call) look(p string) entry {
	e := c.place(p)
	switch {
	case p == "/":
		e.exists, e.info = true, c.topInfo()
	case c.records != nil && engine.Within(p, engine.Collections):
		return c.lookCollected(p)
	case e.store != nil:
		e.info, e.err = e.store.Lstat(e.name)
		if e.exists = e.err == nil; e.exists && !c.subject.Visible(p, e.isFolder(), c.now) {
			return c.hide(p)
		}
	}
	return e
}

func (c *call) hide(p string) entry {
	e := c.place(p)
	e.hidden = true
	return e
}

func (c *call) topInfo() driver.Info {
	return driver.Info{Mode: fs.ModeDir | 0o755, Links: 1, Modified: c.loaded, Accessed: c.loaded, Changed: c.loaded}
}

// find resolves a name of the caller's. A missing entry is no error.
func (c *call) find(name string, final finalLink) (entry, error) {
	p, err := c.view.absolute(name)
	if err != nil {
		return entry{}, err
	}
	return c.resolve(p, final)
}

func (c *call) findVisible(name string, final finalLink) (entry, error) {
	e, err := c.find(name, final)
	if err == nil && !e.exists {
		err = c.absent(&e, e.request(stat))
	}
	return e, err
}

func (c *call) resolve(p string, final finalLink) (entry, error) {
	if hidden, err := c.reach(p); hidden || err != nil {
		return c.hide(p), err
	}
	e := c.look(p)
	if e.exists && (final == noFollow || !e.info.IsLink()) ||
		!e.exists && !errors.Is(e.err, syscall.ELOOP) && !errors.Is(e.err, syscall.ENOTDIR) {
		return c.unlessFaulty(e)
	}
	top, rest, _ := strings.Cut(p[1:], "/")
	return c.walk("/"+top, rest, final)
}

// walk goes from a storage's root through the segments of rest as the kernel
// would, so that ".." after a link leaves the link's target.
func (c *call) walk(root, rest string, final finalLink) (entry, error) {
	at, lastLink := root, root
	for links := 0; rest != ""; {
		var segment string
		if segment, rest, _ = strings.Cut(rest, "/"); segment == ".." && at == root {
			return entry{}, c.refuseLink(lastLink)
		}
		e, err := c.unlessFaulty(c.look(path.Join(at, segment)))
		switch {
		case err != nil:
			return entry{}, err
		case !e.exists || !e.isFolder() && !e.info.IsLink() && rest != "":
			return c.deadEnd(e, rest, lastLink)
		case !e.info.IsLink() || rest == "" && final == noFollow:
			at = e.path
			continue
		}
		target, err := e.store.Readlink(e.name)
		if links++; err == nil && links > maxLinks {
			err = syscall.ELOOP
		}
		if lastLink = e.path; err == nil && !isRelative(target) {
			err = c.refuseLink(lastLink)
		}
		if err != nil {
			return entry{}, err
		}
		rest = strings.TrimRight(filepath.ToSlash(target)+"/"+rest, "/")
	}
	if !engine.Within(at, c.view.root) {
		return entry{}, c.refuseLink(lastLink)
	}
	return c.unlessFaulty(c.look(at))
}

// deadEnd returns the entry that would lie at rest below stop, which is missing,
// invisible or a file.
func (c *call) deadEnd(stop entry, rest, lastLink string) (entry, error) {
	if climbs(rest) { // there is no telling where this leads
		if stop.exists {
			return entry{}, syscall.ENOTDIR
		}
		return entry{}, syscall.ENOENT
	}
	e := c.place(path.Join(stop.path, rest))
	if !engine.Within(e.path, c.view.root) {
		return entry{}, c.refuseLink(lastLink)
	}
	if e.hidden, e.err = stop.hidden, stop.err; stop.exists {
		e.err = syscall.ENOTDIR
	}
	return e, nil
}

func climbs(relative string) bool { return strings.Contains("/"+relative+"/", "/../") }

func isRelative(target string) bool {
	return target != "" && !strings.HasPrefix(filepath.ToSlash(target), "/") && filepath.VolumeName(target) == ""
}

func (c *call) refuseLink(link string) error {
	return c.forbid(engine.Request{Path: link}, syscall.EACCES,
		"the symbolic link is absolute, or leads out of its storage or of this view; "+
			"make it relative, or give the user its target as a second mount")
}
