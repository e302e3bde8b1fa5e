package s3fs

import (
	"io"
	"io/fs"
	"syscall"
	"time"

	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// file is one handle on a node.
type file struct {
	node   *node
	writes bool
	ahead  readAhead
	closed bool // guarded by node.mu
}

var _ interface {
	driver.File
	driver.Contended
} = (*file)(nil)

// open needs the node held.
func (n *node) open(writes bool) (driver.File, driver.Info) {
	n.count(1)
	if n.handles++; writes {
		n.writers++
	}
	return &file{node: n, writes: writes, ahead: readAhead{store: n.store}}, n.store.infoOf(&n.object)
}

func (f *file) ReadAt(p []byte, offset int64) (int, error) {
	n := f.node
	n.mu.RLock()
	defer n.mu.RUnlock()
	var err error
	data := p[:max(min(int64(len(p)), n.size-offset), 0)]
	switch {
	case f.closed || n.store.closed.Load():
		err = syscall.EBADF
	case len(data) == 0:
	case n.spool != nil:
		_, err = n.spool.ReadAt(data, offset)
	default:
		err = f.ahead.read(n.stored, data, offset)
	}
	switch {
	case err != nil:
		return 0, driver.Errno(err)
	case len(data) < len(p):
		return len(data), io.EOF
	}
	return len(data), nil
}

func (f *file) locked(act func(n *node) error) error {
	f.node.mu.Lock()
	defer f.node.mu.Unlock()
	if f.closed || f.node.store.closed.Load() {
		return syscall.EBADF
	}
	return act(f.node)
}

func (f *file) WriteAt(p []byte, offset int64) (written int, err error) {
	err = f.locked(func(n *node) (err error) {
		written, err = n.write(p, offset)
		return err
	})
	return written, err
}

func (f *file) Append(p []byte) (written int, end int64, err error) {
	err = f.locked(func(n *node) (err error) {
		written, err = n.write(p, n.size)
		end = n.size
		return err
	})
	return written, end, err
}

func (f *file) Stat() (driver.Info, error) {
	shown := f.node.shown.Load()
	info := f.node.store.infoOf(&shown.object)
	if shown.deleted {
		info.Links = 0
	}
	return info, nil
}

func (f *file) Truncate(size int64) error {
	return f.locked(func(n *node) error { return n.truncate(size) })
}

func (f *file) Chmod(mode fs.FileMode) error { return f.amend(withMode(mode)) }

func (f *file) Chtimes(_, modified time.Time) error { return f.amend(withTime(modified)) }

func (f *file) amend(change func(*object)) error {
	return f.locked(func(n *node) error {
		if !n.dirty && !n.deleted {
			if err := n.verify(); err != nil {
				return err
			}
		}
		return n.amend(change)
	})
}

func (f *file) Sync() error { return f.locked((*node).commit) }

func (f *file) List() ([]driver.Entry, error) { return nil, syscall.ENOTDIR }

func (f *file) Lstat(string) (driver.Info, error) { return driver.Info{}, syscall.ENOTDIR }

func (f *file) Contended() bool {
	f.node.mu.RLock()
	defer f.node.mu.RUnlock()
	return f.node.writers > 0
}

func (f *file) Close() error {
	n := f.node
	if n.mu.Lock(); f.closed {
		n.mu.Unlock()
		return syscall.EBADF
	}
	defer n.letGo()
	f.ahead.close()
	f.closed = true
	if n.handles--; !f.writes {
		return nil
	}
	if n.writers--; n.writers > 0 {
		return n.commit()
	}
	return n.lastCommit()
}
