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
	if storage := engine.StorageName(e.path); !slices.Contains(h.Storages, storage) {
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
	count, minAge := c.policy.Retention(engine.StorageName(latest.file.path))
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
