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

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// draft is a file or tree being built under a reserved name, which no user can
// see or reach, in the folder where it is to appear.
type draft struct {
	store  *storage
	name   string
	buffer []byte
}

const draftPrefix = policy.ReservedPrefix + "draft-"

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
	if _, err := io.CopyBuffer(io.NewOffsetWriter(file, 0), content, d.buffer); err != nil {
		return err
	}
	return file.Sync()
}

// commit gives the draft its name for good, or discards it.
func (d *draft) commit(target *entry, replace bool) error {
	if err := d.store.Rename(d.name, target.name, replace); err != nil {
		d.discard()
		return err
	}
	return syncFolder(d.store, path.Dir(target.name))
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
