package sftpfs

import (
	"errors"
	"io/fs"
	"net"
	"os"
	"path"
	"strings"
	"sync"
	"syscall"

	"github.com/pkg/sftp"

	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// errFailed is SFTP's one answer for EEXIST, ENOTEMPTY, ENOSPC and most else.
// Callers look for the reason, and give EIO if they find none.
var errFailed = errors.New("the server gave no reason")

// maxLooks limits the requests that one path has in flight.
const maxLooks = 64

// connection is one SFTP session. Its methods return an errno, errFailed or lost.
type connection struct {
	client  *sftp.Client
	stream  *stream
	root    string // absolute, and without links when the session began
	openSSH bool
}

func (c *connection) ended() error { return c.stream.ended() }

func (c *connection) close() {
	c.stream.onLoss(nil)
	_ = c.stream.end(net.ErrClosed)
}

func (c *connection) offers(extension string) bool {
	version, _ := c.client.HasExtension(extension + "@openssh.com")
	return version != ""
}

func (c *connection) errno(err error) error {
	if err == nil {
		return nil
	}
	if cause := c.ended(); cause != nil {
		return cause
	}
	status, _ := errors.AsType[*sftp.StatusError](err)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return syscall.ENOENT
	case errors.Is(err, fs.ErrPermission):
		return syscall.EACCES
	case errors.Is(err, fs.ErrClosed):
		return syscall.EBADF
	case status == nil:
		return syscall.EIO
	case status.FxCode() == sftp.ErrSSHFxOpUnsupported:
		return syscall.ENOTSUP
	case status.FxCode() == sftp.ErrSSHFxBadMessage: // which OpenSSH says for EINVAL
		return syscall.EINVAL
	}
	return errFailed
}

// spell returns the server's path for a name in the storage.
func (c *connection) spell(name string) string { return path.Join(c.root, name) }

func (c *connection) described(info fs.FileInfo, err error) (attributes, error) {
	if err != nil {
		return attributes{}, c.errno(err)
	}
	return attributesOf(info), nil
}

func (c *connection) stat(p string) (attributes, error) { return c.described(c.client.Stat(p)) }

func (c *connection) fstat(handle *sftp.File) (attributes, error) { return c.described(handle.Stat()) }

func (c *connection) send(r request) error { return c.errno(c.client.RemoveDirectory(r.wrapped())) }

// open follows links. With O_CREATE, the file has perm from its first moment.
func (c *connection) open(name string, flag int, perm fs.FileMode) (*sftp.File, error) {
	var how uint32
	if flag&os.O_WRONLY == 0 {
		how |= openRead
	}
	if writes(flag) {
		how |= openWrite
	}
	if flag&os.O_APPEND != 0 {
		how |= openAppend
	}
	r := newRequest(typeOpen).text(c.spell(name))
	if flag&os.O_CREATE != 0 {
		r = r.numbers(how|openCreate|openExclusive, hasMode, driver.UnixMode(perm))
	} else {
		r = r.numbers(how, 0)
	}
	handle, err := c.client.Open(r.wrapped())
	return handle, c.errno(err)
}

func writes(flag int) bool { return flag&(os.O_WRONLY|os.O_RDWR) != 0 }

// walk describes each segment of a name, asking for all at once. It returns those
// up to the first that is missing, or that is in the way and no folder.
func (c *connection) walk(name string) ([]attributes, error) {
	segments := strings.Split(name, "/")
	found, errs := make([]attributes, len(segments)), make([]error, len(segments))
	lstat := func(i int) {
		found[i], errs[i] = c.described(c.client.Lstat(c.spell(strings.Join(segments[:i+1], "/"))))
	}
	for i := range segments {
		if i%maxLooks == 0 {
			var looking sync.WaitGroup
			for next := i + 1; next < min(i+maxLooks, len(segments)); next++ {
				looking.Go(func() { lstat(next) })
			}
			lstat(i)
			looking.Wait()
		}
		switch {
		case errors.Is(errs[i], syscall.EINVAL): // all else that OpenSSH's "bad message" can mean here
			return found[:i], syscall.ENAMETOOLONG
		case errs[i] != nil:
			return found[:i], errs[i]
		case i == len(segments)-1:
		case found[i].mode&fs.ModeSymlink != 0:
			return found[:i+1], syscall.ELOOP
		case !found[i].mode.IsDir():
			return found[:i+1], syscall.ENOTDIR
		}
	}
	return found, nil
}

// leadsTo reports whether a name leads to an open file, as far as attributes can
// tell, and describes what is at the name. Another client may be writing the file,
// so the name is looked at between two looks at the handle.
func (c *connection) leadsTo(name string, handle *sftp.File) (named attributes, same bool, err error) {
	before, err := c.fstat(handle)
	if err != nil {
		return named, false, err
	}
	found, err := c.walk(name)
	if err != nil {
		return named, false, err
	}
	if named = found[len(found)-1]; named.matches(before) {
		return named, true, nil
	}
	after, err := c.fstat(handle)
	return named, err == nil && named.between(before, after), err
}

// list follows links.
func (c *connection) list(name string) (map[string]attributes, error) {
	infos, err := c.client.ReadDir(c.spell(name))
	if err != nil {
		return nil, c.errno(err)
	}
	entries := make(map[string]attributes, len(infos))
	for _, info := range infos {
		if isSegment(info.Name()) {
			entries[info.Name()] = attributesOf(info)
		}
	}
	return entries, nil
}

// sync does nothing where the server has no fsync.
func (c *connection) sync(handle *sftp.File) error {
	if !c.offers("fsync") {
		return nil
	}
	return c.errno(handle.Sync())
}

// orFull turns errFailed into ENOSPC if the server's disk has next to no room.
func (c *connection) orFull(err error) error {
	if !errors.Is(err, errFailed) || !c.offers("statvfs") {
		return err
	}
	disk, failed := c.client.StatVFS(c.root)
	if failed == nil && (disk.Blocks > 0 && disk.Bavail*disk.Frsize < packetBytes || disk.Files > 0 && disk.Favail == 0) {
		return syscall.ENOSPC
	}
	return err
}
