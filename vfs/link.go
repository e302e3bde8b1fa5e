package vfs

import (
	"errors"
	"path"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

// SymlinkIfPossible makes a symbolic link at name, which takes what a new file
// takes. target must be relative, stay inside the mount, and have ".." only at
// its start.
func (v *FS) SymlinkIfPossible(target, name string) error {
	c := v.begin(name)
	return c.endPair("symlink", target, name, c.symlink(target, name))
}

func (c *call) symlink(target, name string) error {
	switch {
	case target == "" || strings.IndexByte(target, 0) >= 0:
		return syscall.EINVAL
	case len(target) >= maxPathBytes:
		return syscall.ENAMETOOLONG
	}
	e, err := c.findToChange(name, noFollow)
	if err != nil {
		return err
	}
	req := e.request(policy.AddFile)
	req.LinksTo = c.view.destination(e.path, target)
	if err := c.permitNew(&e, req, 0); err != nil {
		return err
	}
	e.store.layout.RLock()
	defer e.store.layout.RUnlock()
	return c.recordNew(&e, false, func() error { return e.store.Symlink(target, e.name) })
}

// destination returns where a link at p leads, or "/", which lies in no mount,
// if it could lead out. A ".." after a name could: that name may become a link.
func (v *FS) destination(p, target string) string {
	if !isRelative(target) {
		return "/"
	}
	at, descended := path.Dir(p), false
	for segment := range strings.SplitSeq(filepath.ToSlash(target), "/") {
		if segment == ".." && (descended || path.Dir(at) == "/") {
			return "/"
		}
		descended = descended || segment != ".." && segment != "." && segment != ""
		if at = path.Join(at, segment); !engine.Within(at, v.root) {
			return "/"
		}
	}
	return at
}

// ReadlinkIfPossible returns the text of a symbolic link. It refuses a link that
// leads out of its storage or of the view, since its text names a host path.
func (v *FS) ReadlinkIfPossible(name string) (string, error) {
	c := v.begin(name)
	target, err := c.readlink(name)
	return target, c.end("readlink", name, err)
}

func (c *call) readlink(name string) (string, error) {
	e, err := c.findVisible(name, noFollow)
	switch {
	case err != nil:
		return "", err
	case !e.info.IsLink():
		return "", syscall.EINVAL
	}
	target, err := e.store.Readlink(e.name)
	if err != nil {
		return "", err
	}
	if c.view.destination(e.path, target) != "/" {
		return target, nil
	}
	// With ".." in its middle, a link may still be harmless where it stands now.
	if c.view.destination(e.path, path.Clean(target)) == "/" {
		return "", c.refuseLink(e.path)
	}
	if _, err := c.resolve(e.path, follow); errors.Is(err, syscall.EIO) {
		return "", err
	} else if err != nil {
		return "", c.refuseLink(e.path)
	}
	return target, nil
}

// Link makes to a hard link of the file from. It needs hard_links on the storage,
// and readFile, writeFile, copyFile and deleteFile on from.
func (v *FS) Link(from, to string) error {
	c := v.begin(from, to)
	return c.endPair("link", from, to, c.link(from, to))
}

func (c *call) link(from, to string) error {
	if err := c.enter(from, to); err != nil {
		return err
	}
	lock := c.layoutOfBoth(from, to)
	lock.Lock() // as for a rename: a link must not take the place of the file
	defer lock.Unlock()
	source, link, err := c.findPair(from, noFollow, to)
	if err != nil {
		return err
	}
	req := link.request(policy.AddFile)
	req.HardLinkTo = source.path
	switch {
	case !source.exists:
		return c.absent(&source, req)
	case source.isFolder():
		return syscall.EPERM
	}
	if req.LinksTo, err = c.destinationAt(&source, link.path); err != nil {
		return err
	}
	if err := c.permitNew(&link, req, 0); err != nil {
		return err
	}
	if source.store != link.store {
		return syscall.EXDEV
	}
	return c.recordNew(&link, false, func() error { return source.store.Link(source.name, link.name) })
}

// destinationAt returns where e would lead if it stood at p, or "" if it is no link.
func (c *call) destinationAt(e *entry, p string) (string, error) {
	if !e.info.IsLink() {
		return "", nil
	}
	target, err := e.store.Readlink(e.name)
	return c.view.destination(p, target), err
}
