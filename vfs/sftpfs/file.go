package sftpfs

import (
	"cmp"
	"io/fs"
	"slices"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/pkg/sftp"

	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// file is an open file. It ends with its connection: nothing in SFTP could prove that
// its name, opened again, is the same file.
type file struct {
	storage *storage
	node    *node
	conn    *connection
	handle  *sftp.File
	flag    int

	reader reader
	closed atomic.Bool
	// failure is the first write that failed. Every later use reports it.
	failure atomic.Pointer[error]
	// unsynced is guarded by the queue's turn.
	unsynced bool
}

var _ driver.Contended = (*file)(nil)

func (f *file) failed() error {
	if err := f.failure.Load(); err != nil {
		return *err
	}
	return nil
}

// fail records that written data may be lost.
func (f *file) fail(err error) {
	if err != nil && f.failure.CompareAndSwap(nil, &err) {
		name, _ := f.storage.nodes.nameOf(f.node)
		f.storage.logf("may not have stored all that was written to %q (%v); write the file again", name, err)
	}
}

func (f *file) usable() error {
	switch {
	case f.closed.Load():
		return syscall.EBADF
	case f.conn.ended() != nil:
		return cmp.Or(f.failed(), error(syscall.EIO))
	}
	return f.failed()
}

func (f *file) call(act func() error) error { return bare(f.storage.once(f.conn, act)) }

func (f *file) Stat() (driver.Info, error) {
	defer f.node.queue.hold()()
	seen, err := f.stat()
	if err != nil {
		return driver.Info{}, err
	}
	return f.storage.nodes.describe(f.node, seen), nil
}

// stat needs the queue held.
func (f *file) stat() (seen attributes, err error) {
	if err = f.call(func() (err error) { seen, err = f.conn.fstat(f.handle); return err }); err == nil {
		f.storage.nodes.confirm(f.node, seen)
	}
	return seen, err
}

func (f *file) Truncate(size int64) error {
	return f.change(func() error { return f.handle.Truncate(size) })
}

func (f *file) Chmod(mode fs.FileMode) error {
	return f.change(func() error { return f.handle.Chmod(mode) })
}

func (f *file) change(act func() error) error {
	defer f.node.queue.hold()()
	if err := f.usable(); err != nil {
		return err
	}
	f.storage.nodes.change(f.node)
	return f.call(func() error { return f.conn.orFull(f.conn.errno(act())) })
}

// Chtimes goes by name, as package sftp cannot set times through a handle.
func (f *file) Chtimes(accessed, modified time.Time) error {
	if err := f.usable(); err != nil {
		return err
	}
	return f.storage.alterOpen(f.node, settingTimes(accessed, modified))
}

func (f *file) Sync() error {
	defer f.node.queue.hold()()
	if err := f.usable(); err != nil {
		return err
	}
	err := f.call(func() error { return f.conn.orFull(f.conn.sync(f.handle)) })
	if f.unsynced { // a server's disk reports a failure only once
		f.fail(err)
	}
	f.unsynced = f.unsynced && err != nil
	return err
}

// ProveName flips a mode bit through the handle for a moment, and looks whether the
// name follows. Equal attributes prove nothing: a user can give a scratch file those of
// a file that another client is about to rename over it.
func (f *file) ProveName() bool {
	const flipped = 0o001
	s := f.storage
	s.layout.RLock()
	defer s.layout.RUnlock()
	defer f.node.queue.hold()()
	name, known := s.nodes.nameOf(f.node)
	if !known || f.usable() != nil {
		return false
	}
	follows := false
	err := f.call(func() error {
		own, err := f.conn.fstat(f.handle)
		if err != nil {
			return err
		}
		for _, mode := range []fs.FileMode{own.mode ^ flipped, own.mode} {
			if err := f.handle.Chmod(mode); err != nil {
				return f.conn.errno(err)
			}
			found, err := f.conn.walk(name)
			follows = err == nil && found[len(found)-1].mode == mode && (follows || mode != own.mode)
		}
		return nil
	})
	return err == nil && follows
}

// Contended knows of this process alone.
func (f *file) Contended() bool {
	f.storage.nodes.mu.Lock()
	defer f.storage.nodes.mu.Unlock()
	return slices.ContainsFunc(f.node.files, func(other *file) bool { return writes(other.flag) })
}

func (f *file) List() ([]driver.Entry, error) { return nil, syscall.ENOTDIR }

func (f *file) Lstat(string) (driver.Info, error) { return driver.Info{}, syscall.ENOTDIR }

// Close fails only if written data may be lost.
func (f *file) Close() error {
	if f.closed.Swap(true) {
		return syscall.EBADF
	}
	defer f.storage.release()
	f.stopReading()
	defer f.node.queue.hold()()
	t := f.storage.nodes
	t.mu.Lock()
	if f.node.files = slices.DeleteFunc(f.node.files, func(other *file) bool { return other == f }); writes(f.flag) {
		t.stir(f.node)
	}
	t.mu.Unlock()
	if err := f.call(func() error { return f.conn.orFull(f.conn.errno(f.handle.Close())) }); f.unsynced {
		f.fail(err)
	}
	return f.failed()
}
