package vfs

import (
	"io"
	"os"
	"slices"
	"syscall"
	"time"

	"github.com/fencefs/fencefs/policy"
)

// Version is content that a file used to have.
type Version struct {
	Path string `json:"path"`
	// Number counts from 1 for each file, and is never used twice.
	Number int   `json:"number"`
	Size   int64 `json:"size"`
	// Modified is when the content was written, and Kept when By destroyed it.
	Modified time.Time `json:"modified"`
	Kept     time.Time `json:"kept"`
	By       string    `json:"by"`
	// Cause is write, replace or delete.
	Cause string `json:"cause"`
	// Deleted tells that the file is gone.
	Deleted bool `json:"deleted"`
}

// past is a file, live or deleted, and its versions.
type past struct {
	file     entry
	gone     *deleted // nil for a live file
	history  *history // nil if it has none
	versions []kept
}

// findPast finds the file that a call on versions is about, and requires right on it.
// It enters the ledger, so that the file judged is the one whose versions are used.
func (c *call) findPast(name string, right policy.Rights) (*past, error) {
	p := &past{}
	err := c.enter(name)
	if err == nil {
		p.file, p.gone, err = c.findLiveOrDeleted(name)
	}
	switch {
	case err != nil:
	case p.gone != nil:
		p.history, err = p.gone.history, c.permitFormerly(p.gone, right)
	case c.view.deleted != 0:
		err = unknown("no file with the id %d was deleted here; list the deleted files of its folder", c.view.deleted)
	case p.file.isFolder():
		err = syscall.EISDIR
	case !p.file.exists:
		err = c.absent(&p.file, p.file.request(right))
	default: // No claim counts: a scratch file is its creator's, but what others wrote there is not.
		if err = c.permit(p.file.request(right)); err == nil {
			p.history, err = c.historyOf(&p.file)
		}
	}
	if err == nil && p.history != nil {
		p.versions, err = c.versionsOf(p.history)
	}
	return p, err
}

func (c *call) findLiveOrDeleted(name string) (e entry, gone *deleted, err error) {
	if p, err := c.view.absolute(name); err == nil && c.view.deleted != 0 {
		// A link that has come to its path since must not lead away from it.
		if gone, err := c.deletedAt(p); gone != nil || err != nil {
			return c.look(p), gone, err
		}
	}
	if e, err = c.find(name, noFollow); err == nil && e.info.IsLink() {
		// A link that has replaced a file has its versions. Any other leads to a file.
		var h *history
		if h, err = c.historyOf(&e); h == nil && err == nil {
			e, err = c.find(name, follow)
		}
	}
	if err == nil && !e.exists {
		err = c.buryIfGone(e.path)
	}
	if err == nil && (!e.exists || c.view.deleted != 0) {
		gone, err = c.deletedAt(e.path)
	}
	return e, gone, err
}

func (c *call) findVersion(name string, number int, right policy.Rights) (*past, *kept, error) {
	p, err := c.findPast(name, right)
	if err != nil {
		return nil, nil, err
	}
	i := slices.IndexFunc(p.versions, func(k kept) bool { return k.number == number })
	switch {
	case len(p.versions) == 0:
		return nil, nil, unknown("the file has no versions")
	case number == 0:
		i = len(p.versions) - 1
	case i < 0:
		return nil, nil, unknown("the file has no version %d; list its versions for their numbers", number)
	}
	return p, &p.versions[i], nil
}

// Versions returns a file's versions, oldest first, which needs readMetadata. If no
// file is at name, it and the calls below are about the one last deleted there.
func (v *FS) Versions(name string) ([]Version, error) {
	c := v.begin()
	p, err := c.findPast(name, policy.ReadMetadata)
	if err := c.end("versions", name, err); err != nil {
		return nil, err
	}
	versions := make([]Version, len(p.versions))
	for i, k := range p.versions {
		versions[i] = Version{v.relative(p.file.path), k.number, k.info.Size, k.Modified, k.Kept, k.By, k.Cause, p.gone != nil}
	}
	return versions, nil
}

// OpenVersion reads a version, or the latest if number is 0. It needs readFile.
func (v *FS) OpenVersion(name string, number int) (io.ReadCloser, error) {
	c := v.begin()
	f, err := c.openVersion(name, number)
	if err := c.end("open", name, err); err != nil {
		return nil, err
	}
	f.name = name
	return readOnlyFile{f}, nil
}

func (c *call) openVersion(name string, number int) (*File, error) {
	p, k, err := c.findVersion(name, number, policy.ReadFile)
	if err != nil {
		return nil, err
	}
	inner, _, err := k.store.Open(k.name, os.O_RDONLY, 0)
	if err != nil {
		return nil, err
	}
	return c.newFile(&p.file, inner, os.O_RDONLY, true), nil
}

// DeleteVersion deletes a version for good, or the latest if number is 0. It needs
// what deleting the file needs.
func (v *FS) DeleteVersion(name string, number int) error {
	c := v.begin()
	return c.end("remove", name, c.deleteVersion(name, number))
}

func (c *call) deleteVersion(name string, number int) error {
	p, k, err := c.findVersion(name, number, policy.DeleteFile)
	if err == nil && k.readOnly {
		err = c.forbid(p.file.request(policy.DeleteFile), syscall.EACCES, "the version lies in a read-only storage that the file has left")
	}
	if err == nil && p.gone == nil { // its number must stay used, even if a crash kept the catalog from counting it
		p.history.Last = max(p.history.Last, k.number)
		err = c.commit(p.history.noteOn(c.rowOf(&p.file)))
	}
	if err == nil {
		err = k.remove()
	}
	offline := func(storage string) bool { return c.offline[storage] } // it may hold more
	if err != nil || p.gone == nil || len(p.versions) > 1 || slices.ContainsFunc(p.history.Storages, offline) {
		return err
	}
	_ = k.store.Rmdir(p.history.folder()) // an empty folder does no harm
	return c.commit(p.gone.forget())
}
