package vfs

import (
	"os"
	"path"
	"slices"
	"syscall"

	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// tree is everything below a folder, invisible entries included but not drafts,
// read at most once. A tree operation acts on the members that were judged and on
// no others, so whatever appears meanwhile is left alone.
type tree struct {
	top     *entry
	read    bool
	members []member // each folder before its contents
	err     error
}

type member struct {
	relative string
	info     driver.Info
	target   string // of a link
}

func (t *tree) load() error {
	if !t.read && t.top.isFolder() && t.top.store != nil {
		t.err = t.descend(".")
	}
	t.read = true
	return t.err
}

func (t *tree) descend(relative string) error {
	if len(t.top.path)+len(relative) > maxPathBytes {
		return syscall.ENAMETOOLONG
	}
	first := len(t.members)
	if err := t.readFolder(relative); err != nil {
		return err
	}
	for _, m := range t.members[first:] {
		if m.info.Mode.IsDir() {
			if err := t.descend(m.relative); err != nil {
				return err
			}
		}
	}
	return nil
}

func (t *tree) readFolder(relative string) error {
	folder, _, err := t.top.store.Open(path.Join(t.top.name, relative), os.O_RDONLY, 0)
	if err != nil {
		return err
	}
	defer func() { _ = folder.Close() }()
	entries, err := folder.List()
	if err != nil {
		return err
	}
	// Sorted, so that two readings compare and a refusal always names the same entry.
	slices.SortFunc(entries, byName)
	for _, e := range slices.DeleteFunc(entries, isDraft) {
		m := member{relative: path.Join(relative, e.Name)}
		if t.top.name == "." && m.relative == versionsFolder {
			continue
		}
		if m.info, err = folder.Lstat(e.Name); err == nil && m.info.IsLink() {
			m.target, err = t.top.store.Readlink(path.Join(t.top.name, m.relative))
		}
		switch {
		case err == nil:
			t.members = append(t.members, m)
		case !os.IsNotExist(err): // else deleted since it was listed
			return err
		}
	}
	return nil
}

// carry lets the policy read the tree if it has to. Links inside are judged where
// they will stand if rebuiltAt is given.
func (c *call) carry(req *engine.Request, t *tree, rebuiltAt string) {
	view := c.view
	req.Inside = func(yield func(engine.Entry) bool) {
		if t.load() != nil {
			// An empty path lies in no storage, so a tree that cannot be read is refused.
			yield(engine.Entry{})
			return
		}
		for _, m := range t.members {
			e := engine.Entry{Path: m.relative, Folder: m.info.Mode.IsDir()}
			if m.info.IsLink() && rebuiltAt != "" {
				e.LinksTo = view.destination(rebuiltAt+"/"+m.relative, m.target)
			}
			if !yield(e) {
				return
			}
		}
	}
}

// orUnreadable prefers the storage's error to the refusal that it led to.
func (c *call) orUnreadable(t *tree, err error) error {
	if t.err != nil {
		c.events = nil
		return t.err
	}
	return err
}

// remove deletes the members and then the top.
func (t *tree) remove() error {
	for i := len(t.members) - 1; i >= 0; i-- {
		m := &t.members[i]
		err := removeEntry(t.top.store, path.Join(t.top.name, m.relative), m.info.Mode.IsDir())
		if err != nil && !os.IsNotExist(err) {
			return err
		}
	}
	return removeEntry(t.top.store, t.top.name, t.top.isFolder())
}

// verify fails with EBUSY unless the storage still holds just what was read.
func (t *tree) verify() error {
	info, err := t.top.store.Lstat(t.top.name)
	now := tree{top: t.top}
	if err := firstOf(err, now.load()); err != nil {
		return err
	}
	if !t.top.info.Unchanged(info) || !slices.EqualFunc(t.members, now.members, func(a, b member) bool {
		return a.relative == b.relative && a.info.Unchanged(b.info)
	}) {
		return syscall.EBUSY
	}
	return nil
}
