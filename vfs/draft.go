package vfs

import (
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"syscall"

	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// draft is a file or tree being built under a reserved name, which no user can
// see or reach, in the folder where it is to appear.
type draft struct {
	store    *storage
	name     string
	buffer   []byte
	progress func(int64) // may be nil
}

const draftPrefix = engine.ReservedPrefix + "draft-"

func newDraft(store *storage, folder string) *draft {
	return &draft{store: store, name: path.Join(folder, draftPrefix+rand.Text())}
}

func isDraft(e driver.Entry) bool { return strings.HasPrefix(e.Name, draftPrefix) }

func (d *draft) write(name string, perm fs.FileMode, content io.Reader) (err error) {
	file, _, err := d.store.Open(name, os.O_WRONLY|exclusive, perm)
	if err != nil {
		return err
	}
	defer func() { err = firstOf(err, file.Close()) }()
	if d.buffer == nil {
		d.buffer = make([]byte, 128<<10)
	}
	if _, err := io.CopyBuffer(counted{io.NewOffsetWriter(file, 0), d.progress}, content, d.buffer); err != nil {
		return err
	}
	return file.Sync()
}

// duplicate is write with the content of source, which the storage copies itself if it can.
func (d *draft) duplicate(name string, perm fs.FileMode, source driver.File) error {
	cloner, ok := d.store.Driver.(driver.Cloner)
	if !ok || cloner.Clone(source, name, perm) != nil {
		return d.write(name, perm, contentOf(source))
	}
	if d.progress != nil {
		if info, err := source.Stat(); err == nil && info.Size > 0 {
			d.progress(info.Size)
		}
	}
	return nil
}

func (d *draft) rename(to *entry) error { return d.store.Rename(d.name, to.name, to.exists) }

// counted tells progress, if there is one, of what is written.
type counted struct {
	to       io.Writer
	progress func(int64)
}

func (c counted) Write(p []byte) (int, error) {
	n, err := c.to.Write(p)
	if c.progress != nil {
		c.progress(int64(n))
	}
	return n, err
}

// commitDraft has rename give a draft the target's name for good, or discards it. moving
// tells that it is the source come from another storage, and not a new entry.
func (c *call) commitDraft(d *draft, t *transfer, moving bool, rename func() error) error {
	if err := c.keeping(func() error { return c.recordDraft(d, t, moving, rename) }, c.lossesOf(t, moving)...); err != nil {
		c.abandon(d, &t.to)
		return err
	}
	return syncFolder(d.store, path.Dir(t.to.name))
}

// abandon discards a draft that could not be named e, unless an unfinished intent
// would take its going for its arrival.
func (c *call) abandon(d *draft, e *entry) {
	if d.store.remote || !c.recorded(e.path) || !c.ledger.Parked().Concerns(engine.StorageName(e.path)) {
		d.discard()
	}
}

// discard does what it can; what it leaves is invisible.
func (d *draft) discard() {
	info, err := d.store.Lstat(d.name)
	if err != nil {
		return
	}
	built := tree{top: &entry{store: d.store, name: d.name, info: info}}
	if built.load() == nil {
		_ = built.remove()
	}
}

// sweepDrafts empties a folder that holds nothing but drafts, and reports whether
// it did. Otherwise one that a crash left would make its folder undeletable.
func sweepDrafts(store *storage, name string) bool {
	folder, _, err := store.Open(name, os.O_RDONLY, 0)
	if err != nil {
		return false
	}
	entries, err := folder.List()
	_ = folder.Close()
	if err != nil || slices.ContainsFunc(entries, func(e driver.Entry) bool { return !isDraft(e) }) {
		return false
	}
	for _, e := range entries {
		// Renamed first, so that a draft still in use cannot be committed half deleted.
		if taken := newDraft(store, name); store.Rename(path.Join(name, e.Name), taken.name, false) == nil {
			taken.discard()
		}
	}
	return true
}

func syncFolder(store *storage, name string) error {
	folder, _, err := store.Open(name, os.O_RDONLY, 0)
	if err == nil {
		err = firstOf(folder.Sync(), folder.Close())
	}
	// Not every storage can sync a folder, or open one that it can write to.
	for _, cannot := range []error{syscall.EINVAL, syscall.ENOTSUP, syscall.EBADF, fs.ErrPermission} {
		if errors.Is(err, cannot) {
			return nil
		}
	}
	return err
}
