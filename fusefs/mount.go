//go:build linux || darwin

package fusefs

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"sync"

	"github.com/hanwen/go-fuse/v2/fuse"
	"github.com/moby/sys/mountinfo"

	"github.com/fencefs/fencefs/vfs"
)

const (
	fsName   = "fencefs"
	maxWrite = 1 << 20
)

// Account is a Unix account.
type Account struct{ UID, GID uint32 }

// Options adjust a mount. The zero value is a good one.
type Options struct {
	// Owner is the one account that can use the mount, and that its files appear to
	// belong to. nil means this process's; any other takes root.
	Owner *Account
	// NoPassthrough sends all reads and writes through this process.
	NoPassthrough bool
	// ScratchNames is given to [vfs.FS.WithScratch].
	ScratchNames []string
	// Source is what mount and df show as the device.
	Source           string
	ReadOnly, NoExec bool
	// Log gets the errors that no caller can be told of. nil discards them.
	Log *log.Logger
}

// Server is a running mount.
type Server struct {
	bridge *bridge
	dir    string
	entry  *mountinfo.Info
	finish func()
	done   chan struct{}
}

// Mount serves view at the folder dir, and returns once the mount works. It mounts
// directly as root, and through fusermount3 otherwise. A fencefs mount at dir
// whose process has died is cleared first. The mount follows [vfs.System.Reload].
func Mount(dir string, view *vfs.FS, opts Options) (*Server, error) {
	if opts.Owner != nil && *opts.Owner != self() && os.Geteuid() != 0 {
		return nil, errors.New("only root can mount for another account; run as root, or as that account")
	}
	opts.Owner = cmp.Or(opts.Owner, new(self()))
	opts.Source, opts.Log = cmp.Or(opts.Source, fsName), cmp.Or(opts.Log, log.New(io.Discard, "", 0))
	b, err := newBridge(view, opts)
	if err != nil {
		return nil, err
	}
	if dir, err = prepareMountPoint(dir, view); err != nil {
		return nil, err
	}
	b.kernel, err = connect(b, dir, opts, &fuse.MountOptions{
		Name: fsName, FsName: opts.Source, Logger: opts.Log,
		MaxWrite: maxWrite, MaxBackground: 64, IgnoreSecurityLabels: true,
	})
	if err != nil {
		return nil, fmt.Errorf("cannot mount at %q: %w", dir, err)
	}
	b.passthrough.Store(!opts.NoPassthrough && b.kernel.mayPass())
	s := &Server{bridge: b, dir: dir, done: make(chan struct{})}
	stopWatching := view.OnReload(b.reloaded)
	s.finish = sync.OnceFunc(func() {
		stopWatching()
		close(s.done)
	})
	go func() {
		b.kernel.serve()
		s.finish()
	}()
	if err = b.kernel.await(dir); err == nil {
		s.entry, err = mountAt(dir)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("the mount at %q does not work: %w", dir, err), detach(dir))
	}
	return s, nil
}

func self() Account { return Account{uint32(os.Geteuid()), uint32(os.Getegid())} }

func newBridge(view *vfs.FS, opts Options) (*bridge, error) {
	view, err := view.WithScratch(opts.ScratchNames)
	if err != nil {
		return nil, err
	}
	root, err := view.Stat("/")
	if err != nil {
		return nil, err
	}
	b := &bridge{
		RawFileSystem: fuse.NewDefaultRawFileSystem(),
		owner:         fuse.Owner{Uid: opts.Owner.UID, Gid: opts.Owner.GID}, log: opts.Log, tree: newTree(root, view.StorageOf("/") == ""),
	}
	b.view = view.WithRefusalHook(b.refusals.record)
	return b, nil
}

// Passthrough reports whether the kernel may read and write local files itself.
func (s *Server) Passthrough() bool { return s.bridge.passthrough.Load() }

// Wait returns when the mount has been unmounted, by anyone.
func (s *Server) Wait() { <-s.done }

// Unmount frees the mount point at once, even if the mount is in use. Files that
// are open then keep working until this process ends.
func (s *Server) Unmount() error {
	select {
	case <-s.done:
		return nil
	default:
	}
	all, err := mountsAt(s.dir)
	for i, m := range all {
		switch {
		case s.entry == nil || m.ID != s.entry.ID || m.Minor != s.entry.Minor:
		case i < len(all)-1:
			err = fmt.Errorf("something else has been mounted over %q; unmount that first", s.dir)
		default:
			err = detach(s.dir)
		}
	}
	if err == nil {
		s.finish()
	}
	return err
}

// Unmount frees dir of the fencefs mount there, whether its process is alive or
// not. It refuses any other kind of mount.
func Unmount(dir string) error {
	dir, err := realPath(dir)
	if err != nil {
		return err
	}
	switch m, err := mountAt(dir); {
	case err != nil:
		return err
	case m == nil:
		return fmt.Errorf("nothing is mounted at %q; give the mount point itself", dir)
	case !isOurs(m):
		return fmt.Errorf("the mount at %q is of type %q and not fencefs's; use umount", dir, m.FSType)
	}
	return detach(dir)
}
