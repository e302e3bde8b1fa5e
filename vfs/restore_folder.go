package vfs

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"os"
	"path"
	"slices"
	"syscall"
	"time"

	"github.com/fencefs/fencefs/policy"
)

// Restored is what [FS.RestoreFolder] did about one file.
type Restored struct {
	Path   string
	Number int
	// Aside is the new path of what stood in the file's way, if that was renamed.
	Aside string
	// Err is why the file was not restored, or nil.
	Err error
}

// candidate is a file that was there at some time, and has changed or gone since.
type candidate struct {
	path    string
	deleted int64 // 0 for a live one
	history string
	version kept // the first that was kept after that time
}

// RestoreFolder gives each file under folder the content that it had at a time,
// as RestoreVersion would, and goes on past those for which that fails. Files that
// were deleted since come back. What was added or renamed since stays, unless it is
// in the way of one. Then a file that was added since is deleted, with a version
// kept, if the user may do that. Anything else is renamed, from f.txt to f_01.txt.
// It covers the files that the user could find with Versions and DeletedFiles.
func (v *FS) RestoreFolder(folder string, at time.Time) ([]Restored, error) {
	c := v.begin()
	candidates, err := c.candidates(folder, at)
	if err := c.end("restore", folder, err); err != nil {
		return nil, err
	}
	// Live files go first, before they can be set aside. Of several that were
	// deleted at one path, the first to change comes last, and so gets the name.
	slices.SortFunc(candidates, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(min(a.deleted, 1), min(b.deleted, 1)), b.version.Kept.Compare(a.version.Kept))
	})
	var report []Restored
	for _, chosen := range candidates {
		r, view := Restored{Path: v.relative(chosen.path), Number: chosen.version.number}, v.WithDeleted(chosen.deleted)
		var changed bool
		if chosen.deleted != 0 {
			r.Aside, r.Err = view.clearWay(r.Path, at)
		}
		if r.Err == nil {
			c := view.begin()
			changed, err = c.restoreCandidate(r.Path, chosen)
			r.Err = c.end("restore", r.Path, err)
		}
		if changed || r.Err != nil {
			report = append(report, r)
		}
	}
	slices.SortStableFunc(report, func(a, b Restored) int { return cmp.Compare(a.Path, b.Path) })
	return report, nil
}

func (c *call) candidates(folder string, at time.Time) (found []candidate, err error) {
	top, err := c.find(folder, follow)
	if err != nil {
		return nil, err
	}
	gone, err := c.deletedBelow(&top)
	if err != nil {
		return nil, err
	}
	if c.leave(); !top.exists && len(gone) == 0 {
		return nil, c.absent(&top, top.request(stat))
	}
	consider := func(p string, id int64, h *history) error {
		if h.Born.After(at) {
			return nil
		}
		versions, err := c.versionsOf(h)
		if i := slices.IndexFunc(versions, func(k kept) bool { return k.Kept.After(at) }); i >= 0 {
			found = append(found, candidate{p, id, h.ID, versions[i]})
		}
		return err
	}
	for _, d := range gone {
		if err := consider(d.path, d.note.ID, d.history); err != nil {
			return nil, err
		}
	}
	for _, p := range c.recordedFiles(&top) {
		h, err := c.historyOf(&entry{path: p})
		if h != nil && c.listable(c.subject, p) {
			err = consider(p, 0, h)
		}
		if err != nil {
			return nil, err
		}
	}
	return found, nil
}

// clearWay frees the path of the view's deleted file, and returns where it has put
// what stood there, if it has renamed that.
func (v *FS) clearWay(name string, at time.Time) (aside string, err error) {
	c := v.begin()
	obstacle, err := c.deleteNewcomer(name, at)
	if err := c.end("restore", name, err); err != nil || obstacle == "" {
		return "", err
	}
	for attempt := 1; ; attempt++ {
		aside = path.Join(path.Dir(obstacle), numbered(path.Base(obstacle), attempt))
		if aside == obstacle {
			continue
		}
		if err := v.RenameNoReplace(obstacle, aside); err == nil {
			return aside, nil
		} else if !errors.Is(err, syscall.EEXIST) {
			return "", err
		}
	}
}

// deleteNewcomer deletes a file that was made after at in the way of a deleted one.
// It returns the path of an obstacle that it leaves.
func (c *call) deleteNewcomer(name string, at time.Time) (obstacle string, err error) {
	p, err := c.findPast(name, policy.WriteFile)
	if err != nil {
		return "", err
	}
	c.events = nil // the restore itself is reported
	e := p.file
	for !e.exists && !e.hidden && e.path != cmp.Or(c.view.root, "/") {
		e = c.look(path.Dir(e.path))
	}
	if !e.exists || e.isFolder() && e.path != p.file.path {
		return "", nil
	}
	if adding := p.file.request(policy.AddFile); !c.allows(adding) {
		return "", c.refuse(adding, syscall.EACCES)
	}
	if err := c.permitReturn(p.gone); err != nil {
		return "", err
	}
	born, _, err := c.birthOf(&e)
	if err == nil && born.After(at) && e.info.Mode.IsRegular() && c.versioned(e.path) && c.allows(e.request(policy.DeleteFile)) {
		return "", c.removeOne(&e, policy.DeleteFile)
	}
	return c.view.relative(e.path), err
}

func (c *call) restoreCandidate(name string, chosen candidate) (changed bool, err error) {
	p, k, err := c.findVersion(name, chosen.version.number, policy.WriteFile)
	switch {
	case err != nil:
		return false, err
	case p.history.ID != chosen.history: // another file has come to its path meanwhile
		return false, syscall.EBUSY
	case p.gone == nil && k.isContentOf(&p.file):
		c.events = nil
		return false, nil
	}
	return true, c.restore(p, k)
}

func (k *kept) isContentOf(e *entry) bool {
	if !e.info.Mode.IsRegular() || k.info.Size != e.info.Size {
		return false
	}
	old, _, err := k.store.Open(k.name, os.O_RDONLY, 0)
	if err != nil {
		return false
	}
	defer func() { _ = old.Close() }()
	present, _, err := e.store.Open(e.name, os.O_RDONLY, 0)
	if err != nil {
		return false
	}
	defer func() { _ = present.Close() }()
	a, b := make([]byte, 64<<10), make([]byte, 64<<10)
	for at := int64(0); ; at += int64(len(a)) {
		n, errA := old.ReadAt(a, at)
		m, errB := present.ReadAt(b, at)
		if !bytes.Equal(a[:n], b[:m]) || errA != nil || errB != nil {
			return bytes.Equal(a[:n], b[:m]) && errors.Is(errA, io.EOF) && errors.Is(errB, io.EOF)
		}
	}
}
