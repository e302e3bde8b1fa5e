//go:build linux || darwin

package localfs

import (
	"errors"
	"path"
	"strings"
	"sync"
	"sync/atomic"

	"golang.org/x/sys/unix"

	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// disk is the driver. Every name is opened from root without following a link.
type disk struct {
	// stepwise is set where the kernel cannot do that in one call.
	stepwise    bool
	traits      traits
	cannotClone atomic.Bool

	mu   sync.RWMutex // keeps Close from freeing root's number while it is in use
	root int          // -1 once closed
}

// traits are what the type of the root's file system tells.
type traits struct {
	exactNames bool
	// device is set if writes to that device never wait for close to fail.
	device uint64
}

func open(dir string) (driver.Driver, error) {
	root, err := retry(func() (int, error) { return unix.Open(dir, searchOnly|unix.O_DIRECTORY|unix.O_CLOEXEC, 0) })
	if err != nil {
		return nil, err
	}
	return &disk{root: root, stepwise: !resolvesInOneCall(root), traits: traitsOf(root)}, nil
}

func (d *disk) ExactNames() bool { return d.traits.exactNames }

func (d *disk) Close() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	root := d.root
	if d.root = -1; root < 0 {
		return nil
	}
	return unix.Close(root)
}

// retry repeats a call that a signal interrupted, as happens on network disks.
func retry(call func() (int, error)) (int, error) {
	for {
		if n, err := call(); !errors.Is(err, unix.EINTR) {
			return n, err
		}
	}
}

func again(call func() error) error {
	_, err := retry(func() (int, error) { return 0, call() })
	return err
}

func (d *disk) openBeneath(name string, flag int, perm uint32) (int, error) {
	d.mu.RLock()
	defer d.mu.RUnlock()
	flag |= unix.O_NOFOLLOW | unix.O_CLOEXEC
	switch {
	case d.root < 0:
		return -1, unix.EBADF
	case d.stepwise:
		return openStepwise(d.root, name, flag, perm)
	}
	return retry(func() (int, error) { return openInOneCall(d.root, name, flag, perm) })
}

func openStepwise(root int, name string, flag int, perm uint32) (int, error) {
	for folder := root; ; {
		segment, rest, more := strings.Cut(name, "/")
		var fd int
		var err error
		if more {
			fd, err = openStep(folder, segment, searchOnly|unix.O_DIRECTORY|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0)
		} else {
			fd, err = openStep(folder, segment, flag, perm)
		}
		if folder != root {
			_ = unix.Close(folder)
		}
		if err != nil || !more {
			return fd, err
		}
		folder, name = fd, rest
	}
}

func openStep(folder int, name string, flag int, perm uint32) (int, error) {
	if name == ".." {
		return -1, unix.EINVAL
	}
	fd, err := retry(func() (int, error) { return unix.Openat(folder, name, flag, perm) })
	if errors.Is(err, unix.ENOTDIR) { // O_DIRECTORY says this of a link too
		if info, _ := statAt(folder, name); info.IsLink() {
			err = unix.ELOOP
		}
	}
	return fd, err
}

// inFolder calls act with the folder that holds name, and name's last segment.
func (d *disk) inFolder(name string, act func(folder int, base string) error) error {
	above, base := path.Split(name)
	if base == ".." {
		return unix.EINVAL
	}
	// The final "." makes the folder a step on the way, where a link gives ELOOP.
	folder, err := d.openBeneath(above+".", searchOnly|unix.O_DIRECTORY, 0)
	if err != nil {
		return err
	}
	defer closeQuietly(folder)
	return again(func() error { return act(folder, base) })
}

func (d *disk) inFolders(from, to string, act func(fromFolder int, fromBase string, toFolder int, toBase string) error) error {
	return d.inFolder(from, func(fromFolder int, fromBase string) error {
		return d.inFolder(to, func(toFolder int, toBase string) error { return act(fromFolder, fromBase, toFolder, toBase) })
	})
}

// closeQuietly is for descriptors through which nothing was written.
func closeQuietly(fd int) { _ = unix.Close(fd) }
