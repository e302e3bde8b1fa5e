package vfs

import (
	"crypto/rand"
	"errors"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/driver"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

// Old content is kept, and synced, before whatever would destroy it. If that
// fails, so does the operation. The call must have entered the ledger.

// Why a version was kept.
const (
	causeWrite   = "write"
	causeReplace = "replace"
	causeDelete  = "delete"
)

// loss is a file whose content an operation is about to destroy.
type loss struct {
	file  *entry
	cause string
	// unlinked tells that the file is about to lose its name, so that the version
	// can be the file itself and not a copy.
	unlinked bool
}

func (c *call) versioned(p string) bool {
	count, _ := c.policy.Retention(storageOf(p))
	return count > 0
}

// worthKeeping is false for a scratch file, unless someone else has written to it.
func (c *call) worthKeeping(e *entry) (bool, error) {
	if !e.exists || !e.info.Mode.IsRegular() || !c.versioned(e.path) {
		return false, nil
	}
	if claim := c.validClaim(e); claim == nil || claim.kind != scratchFile && !claim.kept.Load() {
		return true, nil
	}
	h, err := c.historyOf(e)
	return h != nil, err
}

// keeping runs act once the losses are kept, and prunes if it succeeds. If it fails,
// the versions of the files that it left untouched go again.
func (c *call) keeping(act func() error, losses ...loss) (err error) {
	var made []*keepsake
	for i := 0; i < len(losses) && err == nil; i++ {
		var worth bool
		if worth, err = c.worthKeeping(losses[i].file); worth {
			var k *keepsake
			if k, err = c.keep(losses[i]); err == nil {
				made = append(made, k)
			}
		}
	}
	if err == nil {
		err = act()
	}
	for _, k := range made {
		switch {
		case err == nil:
			c.prune(k)
		case k.store.remote && errors.Is(err, syscall.EIO): // the file may yet be destroyed
		default:
			c.retract(k)
		}
	}
	return err
}

// keepsake is a version that the call has just kept.
type keepsake struct {
	kept
	file    *entry
	row     int64
	history *history
	older   []kept // those in the same storage
}

func (c *call) keep(l loss) (*keepsake, error) {
	e := l.file
	if !c.entered { // a reload has just turned versions on
		return nil, syscall.EAGAIN
	}
	h, weight, err := c.historyFor(e)
	if err != nil {
		return nil, err
	}
	older, err := numberedIn(e.store, h.folder())
	if err != nil {
		return nil, err
	}
	if len(older) > 0 { // a crash can leave one that the catalog has not counted
		h.Last = max(h.Last, older[len(older)-1].number)
	}
	h.Last++
	k := kept{number: h.Last, store: e.store, name: h.folder() + "/" + strconv.Itoa(h.Last), label: label{
		Path: e.path, Kept: time.Now(), By: c.view.session.user, Cause: l.cause, Mode: e.info.Mode.Perm(), Modified: e.info.Modified,
	}}
	row, changes := c.records.PlanEntry(e.path, false, "")
	if err = k.fill(l); err == nil && c.ledger.Commit(append(changes, h.noteOn(row.ID)), weight) != nil {
		err = syscall.EIO
	}
	if err != nil {
		_ = k.remove()
		return nil, err
	}
	// A crash can leave the file itself as its last version, which its next write would change.
	if last := len(older) - 1; last >= 0 && e.info.Links > 1 &&
		older[last].describe() == nil && older[last].info.ID.Is(e.info.ID) && older[last].remove() == nil {
		older = older[:last]
	}
	return &keepsake{k, e, row.ID, h, older}, nil
}

// historyFor starts a file's history, or extends it to the file's storage, if need be.
func (c *call) historyFor(e *entry) (*history, ledger.Weight, error) {
	h, err := c.historyOf(e)
	if h == nil && err == nil {
		h = &history{ID: strings.ToLower(rand.Text()), note: c.records.NewID()}
		h.Born, h.Creator, err = c.birthOf(e)
	}
	if err != nil {
		return nil, 0, err
	}
	if storage := storageOf(e.path); !slices.Contains(h.Storages, storage) {
		h.Storages = append(h.Storages, storage)
		return h, ledger.Durable, nil
	}
	return h, ledger.Announced, nil
}

// retract gives the number back too, since nobody can have seen it.
func (c *call) retract(k *keepsake) {
	e := k.file
	now, err := e.store.Lstat(e.name)
	if err != nil || !now.ID.Is(e.info.ID) || now.Size != e.info.Size || !now.Modified.Equal(e.info.Modified) ||
		c.rowOf(e) != k.row || k.remove() != nil {
		return
	}
	k.history.Last--
	change := k.history.noteOn(k.row)
	change.Delete = k.history.Last == 0
	_ = c.ledger.Commit([]engine.Change{change}, ledger.Announced) // else a number is skipped
}

func (k *kept) fill(l loss) error {
	folder := path.Dir(k.name)
	if err := firstOf(makeFolder(k.store, folder), k.writeLabel()); err != nil {
		return err
	}
	source, _, err := k.store.Open(l.file.name, os.O_RDONLY, 0)
	if err != nil {
		return err
	}
	defer func() { _ = source.Close() }()
	// A file that another name or an open handle can still write must be copied.
	if local, ok := source.(driver.Sole); ok && l.unlinked && local.Sole() && k.store.Link(l.file.name, k.name) == nil {
		return firstOf(source.Sync(), syncFolder(k.store, folder))
	}
	d := newDraft(k.store, folder)
	if err = d.duplicate(d.name, 0o600, source); err == nil {
		err = k.store.Rename(d.name, k.name, false)
	}
	if err != nil {
		d.discard()
		return err
	}
	return syncFolder(k.store, folder)
}

// prune thins out the versions before the one just kept. What it cannot remove
// stays until the next time.
func (c *call) prune(latest *keepsake) {
	count, minAge := c.policy.Retention(storageOf(latest.file.path))
	for _, k := range latest.older[:max(len(latest.older)+1-count, 0)] {
		if k.describe() != nil || time.Since(k.Kept) < minAge || k.remove() != nil {
			return
		}
	}
}

// keepingBackup runs act, which gives an editor's backup's records to the saved file.
// The backup becomes a version of that file, and so needs none when it is deleted.
func (c *call) keepingBackup(old *entry, act func() error, others ...loss) error {
	err := c.keeping(act, append(others, loss{old, causeReplace, false})...)
	if claim := c.claimOn(old.path); claim != nil && err == nil {
		claim.kept.Store(true)
	}
	return err
}

// unveils reports whether the user could read a backup's versions at e, and not where they are.
func (c *call) unveils(backup, e *entry) bool {
	return c.versioned(e.path) && c.allows(e.request(policy.ReadFile)) && !c.allows(backup.request(policy.ReadFile))
}

// lossesOf returns what a copy, move or rename destroys: the file that it
// replaces, and the source if that leaves its versions behind.
func (c *call) lossesOf(t *transfer, moving bool) []loss {
	var losses []loss
	if c.replacesFile(t) {
		losses = append(losses, loss{&t.to, causeReplace, true})
	}
	if moving && (c.keepsRecords(t) || !c.versioned(t.to.path)) {
		losses = append(losses, c.lossesIn(&t.inside, false)...) // the source may live on
	}
	return losses
}

// lossesIn returns the files of a tree that is about to go.
func (c *call) lossesIn(t *tree, unlinked bool) []loss {
	if !c.versioned(t.top.path) {
		return nil
	}
	losses := []loss{{t.top, causeDelete, unlinked}}
	for _, m := range t.members {
		e := c.place(t.top.path + "/" + m.relative)
		e.exists, e.info = true, m.info
		losses = append(losses, loss{&e, causeDelete, unlinked})
	}
	return losses
}

// watch arranges for a file that is open to be written to be kept at its first change.
func (c *call) watch(f *File, e *entry) error {
	if worth, err := c.worthKeeping(e); !worth {
		return err
	}
	row, changes := c.records.PlanEntry(e.path, false, "")
	if !c.entered || c.ledger.Commit(changes, ledger.Announced) != nil {
		return syscall.EIO
	}
	f.unkept.Store(row.ID)
	return nil
}

// KeepVersion keeps the file's old content now, if its storage keeps versions and
// this handle has not done so. Write and Truncate call it. Whoever writes through
// a [Descriptor] must.
func (f *File) KeepVersion() error { return f.fail("write", f.keepFirst()) }

func (f *File) keepFirst() error {
	if f.unkept.Load() == 0 {
		return nil
	}
	c := f.view.begin()
	defer c.leave()
	if err := c.enterLedger(); err != nil {
		return err
	}
	return c.keepOpen(f)
}

func (c *call) keepOpen(f *File) error {
	id := f.unkept.Load()
	if id == 0 {
		return nil
	}
	open, err := f.inner.Stat()
	if err != nil {
		return err
	}
	e, err := c.whereNow(id, open.ID)
	switch {
	case err != nil:
	case e.exists:
		err = c.keeping(func() error { return nil }, loss{&e, causeWrite, false})
		f.wrote.Store(&writtenFile{id, open.ID})
	case open.Links > 0 && open.ID.Inode != 0: // it lives on under a name that the catalog does not know
		err = syscall.ESTALE
	} // else it was kept when it was deleted or replaced
	if err == nil {
		f.unkept.Store(0)
	}
	return err
}

// whereNow finds an open file, which may have moved, even to where the user cannot see it.
func (c *call) whereNow(row int64, id driver.ID) (e entry, err error) {
	if p, recorded := c.records.Path(row); recorded && c.shut(p) && c.unshut(p) != nil {
		return entry{}, syscall.EIO
	}
	if p, recorded := c.records.Path(row); recorded {
		if e = c.place(p); e.store != nil {
			e.info, err = e.store.Lstat(e.name)
			e.exists = err == nil && e.info.ID == id
		}
	}
	if os.IsNotExist(err) {
		err = nil
	}
	return e, err
}

// writtenFile names a file that a handle has changed, in the catalog and in its storage.
type writtenFile struct {
	row int64
	id  driver.ID
}

// keepLast keeps what a closed handle wrote, if another user may still have the file
// open to write. Their session has had its version, and would destroy this unseen.
func (f *File) keepLast() error {
	wrote := f.wrote.Load()
	if wrote == nil {
		return nil
	}
	c := f.view.begin()
	defer c.leave()
	if e, _ := c.whereNow(wrote.row, wrote.id); e.exists && !beingWritten(&e) {
		return nil
	}
	if err := c.enterLedger(); err != nil {
		return err
	}
	e, err := c.whereNow(wrote.row, wrote.id)
	if !e.exists || !beingWritten(&e) {
		return err
	}
	h, err := c.historyOf(&e)
	if h == nil {
		return err
	}
	versions, err := c.versionsOf(h)
	user := c.view.session.user
	if h.Creator != "" && h.Creator != user || slices.ContainsFunc(versions, func(k kept) bool { return k.By != user }) {
		return c.keeping(func() error { return nil }, loss{&e, causeWrite, false})
	}
	return err
}

func beingWritten(e *entry) bool {
	file, _, err := e.store.Open(e.name, os.O_RDONLY, 0)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	watched, ok := file.(driver.Contended)
	return ok && watched.Contended()
}

// truncate keeps no version if the file already has that size.
func (f *File) truncate(size int64, keep func() error) error {
	if f.unkept.Load() != 0 {
		if info, err := f.inner.Stat(); err != nil || info.Size != size {
			if err := firstOf(err, keep()); err != nil {
				return err
			}
		}
	}
	return f.inner.Truncate(size)
}
