package sftpfs

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// listingKeeps is how long a listing's attributes spare a request for each entry.
const listingKeeps = 5 * time.Second

// folder is an open folder. It holds nothing on the server, but goes by the name
// that its node has now, and so outlasts a connection.
type folder struct {
	storage *storage
	node    *node
	closed  atomic.Bool

	// The last listing, guarded by nodes.mu.
	listed map[string]attributes
	clock  uint64
	at     time.Time
}

func (s *storage) newFolder(n *node) *folder {
	s.users.Add(1)
	s.nodes.mu.Lock()
	defer s.nodes.mu.Unlock()
	n.folders++
	return &folder{storage: s, node: n}
}

// visit runs read, which must be safe to repeat, if the folder still has its name.
func (d *folder) visit(read func(c *connection, name string, e entry) error) error {
	s := d.storage
	s.layout.RLock()
	defer s.layout.RUnlock()
	name, known := s.nodes.nameOf(d.node)
	if !known {
		return syscall.ENOENT
	}
	_, err := s.retry(func(c *connection) error {
		e, err := d.recheck(c, name)
		if err != nil {
			return err
		}
		return read(c, name, e)
	})
	return bare(err)
}

func (d *folder) recheck(c *connection, name string) (entry, error) {
	e, err := d.storage.look(c, name)
	if err == nil && e.node != d.node {
		err = syscall.ENOENT
	}
	return e, err
}

func (d *folder) List() (entries []driver.Entry, err error) {
	t := d.storage.nodes
	err = d.visit(func(c *connection, name string, _ entry) error {
		t.mu.Lock()
		clock := t.clock
		t.mu.Unlock()
		listed, err := c.list(name)
		if err == nil && name != "." { // it may have become a link meanwhile
			_, err = d.recheck(c, name)
		}
		if err != nil {
			return err
		}
		entries = make([]driver.Entry, 0, len(listed))
		for name, seen := range listed {
			entries = append(entries, driver.Entry{Name: name, Type: seen.mode.Type()})
		}
		d.remember(listed, clock)
		return nil
	})
	return entries, err
}

// remember keeps a listing that began at clock, and ends the nodes that it lacks.
func (d *folder) remember(listed map[string]attributes, clock uint64) {
	t := d.storage.nodes
	t.mu.Lock()
	defer t.mu.Unlock()
	stirred := d.node.stirred
	for name, n := range d.node.children {
		if _, there := listed[name]; !there {
			t.detach(n)
		}
	}
	d.node.stirred = stirred // the listing already shows that
	d.listed, d.clock, d.at = listed, clock, time.Now()
}

// recall gives each listed entry once, unless this process may have changed it since.
func (d *folder) recall(name string) (entry, bool) {
	t := d.storage.nodes
	t.mu.Lock()
	defer t.mu.Unlock()
	seen, ok := d.listed[name]
	delete(d.listed, name)
	n := d.node.children[name]
	if !ok || time.Since(d.at) > listingKeeps || d.node.stirred > d.clock ||
		n != nil && (len(n.files) > 0 || n.stirred > d.clock || n.kind != seen.mode.Type()) {
		return entry{}, false
	}
	n = t.child(d.node, name, seen)
	t.trim(n)
	return entry{seen, n}, true
}

func (d *folder) Lstat(name string) (driver.Info, error) {
	s := d.storage
	s.layout.RLock()
	defer s.layout.RUnlock()
	if e, ok := d.recall(name); ok {
		return s.nodes.describe(e.node, e.attributes), nil
	}
	above, known := s.nodes.nameOf(d.node)
	if !known || !isSegment(name) {
		return driver.Info{}, syscall.ENOENT
	}
	return s.lstat(path.Join(above, name))
}

func (d *folder) Stat() (info driver.Info, err error) {
	if d.node == d.storage.nodes.root {
		return d.storage.Lstat(".")
	}
	err = d.visit(func(_ *connection, _ string, e entry) error {
		info = d.storage.nodes.describe(e.node, e.attributes)
		return nil
	})
	return info, err
}

// Sync opens the folder as if it were a file, which OpenSSH allows.
func (d *folder) Sync() error {
	return d.visit(func(c *connection, name string, _ entry) error {
		if !c.offers("fsync") {
			return nil
		}
		handle, err := c.open(name, os.O_RDONLY, 0)
		if err != nil && !isLost(err) && (!c.openSSH || errors.Is(err, errFailed)) {
			return syscall.ENOTSUP
		}
		if err != nil {
			return err
		}
		defer func() { _ = handle.Close() }()
		return c.sync(handle)
	})
}

func (d *folder) Chmod(mode fs.FileMode) error { return d.storage.alterOpen(d.node, settingMode(mode)) }

func (d *folder) Chtimes(accessed, modified time.Time) error {
	return d.storage.alterOpen(d.node, settingTimes(accessed, modified))
}

func (d *folder) ReadAt([]byte, int64) (int, error)  { return 0, syscall.EISDIR }
func (d *folder) WriteAt([]byte, int64) (int, error) { return 0, syscall.EBADF }
func (d *folder) Append([]byte) (int, int64, error)  { return 0, 0, syscall.EBADF }
func (d *folder) Truncate(int64) error               { return syscall.EINVAL }

func (d *folder) Close() error {
	if d.closed.Swap(true) {
		return syscall.EBADF
	}
	defer d.storage.release()
	d.storage.nodes.mu.Lock()
	defer d.storage.nodes.mu.Unlock()
	d.node.folders--
	d.listed = nil
	return nil
}
