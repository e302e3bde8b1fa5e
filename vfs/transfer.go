package vfs

import (
	"os"
	"path"
	"slices"
	"syscall"

	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// transfer is the two ends of a copy, move or rename.
type transfer struct {
	from, to entry
	inside   tree
	progress func(int64)
	request  engine.Request // of a move
	// repeated tells that the target is what an earlier try at this rename left.
	repeated bool
}

func (c *call) findPair(from string, final finalLink, to string) (source, target entry, err error) {
	if source, err = c.find(from, final); err == nil {
		target, err = c.find(to, noFollow)
	}
	return source, target, err
}

func (c *call) newTransfer(from string, final finalLink, to string) (*transfer, error) {
	t := &transfer{progress: c.view.progress}
	t.inside.top = &t.from
	var err error
	t.from, t.to, err = c.findPair(from, final, to)
	return t, err
}

func (t *transfer) acrossStorages() bool { return t.from.store != t.to.store }

// checkFit gives the errors that rename(2) gives whatever one's rights are.
func (c *call) checkFit(t *transfer) error {
	switch from, to := c.policy.Key(t.from.path), c.policy.Key(t.to.path); {
	case from != to && engine.Within(to, from):
		return syscall.EINVAL
	case from != to && engine.Within(from, to):
		return syscall.ENOTEMPTY
	case !t.to.exists || t.from.isFolder() == t.to.isFolder():
		return nil
	case t.to.isFolder():
		return syscall.EISDIR
	}
	return syscall.ENOTDIR
}

func (c *call) moveAcross(t *transfer) error {
	draft, err := t.duplicate(true)
	if err != nil {
		return err
	}
	if err := c.reenter(func() error { return c.permitMove(t, t.request) }, &t.to, &t.from); err != nil {
		draft.discard()
		return err
	}
	step, unlock := t.lockEnds()
	defer unlock()
	if err := step(t.from.store, t.inside.verify); err != nil {
		draft.discard()
		return err
	}
	// Storages can overlap. If the draft stands beside the source too, the target may
	// be the source itself, and deleting that would delete the copy.
	beside := func(name string) string { return path.Join(path.Dir(t.from.name), path.Base(name)) }
	if _, err := t.from.store.Lstat(beside(draft.name)); !os.IsNotExist(err) {
		if draft.discard(); err != nil {
			return err
		}
		c.dropClaims(&t.from)
		return step(t.from.store, func() error { return c.renameInPlace(t, beside(t.to.name)) })
	}
	if err := c.commitDraft(draft, t, true, func() error {
		return step(t.to.store, func() error { return draft.rename(&t.to) })
	}); err != nil {
		return err
	}
	c.dropClaims(&t.from)
	return step(t.from.store, func() error {
		if t.to.store.remote { // naming the draft can have taken as long as writing it
			if err := t.inside.verify(); err != nil {
				return err
			}
		}
		return c.recordGone(&t.from, t.inside.remove)
	})
}

// duplicate builds a synced copy beside the target. For a move it keeps modes,
// times and extended attributes, as the original will be gone.
func (t *transfer) duplicate(moving bool) (*draft, error) {
	if err := t.inside.load(); err != nil {
		return nil, err
	}
	top := member{relative: ".", info: t.from.info}
	if top.info.IsLink() {
		var err error
		if top.target, err = t.from.store.Readlink(t.from.name); err != nil {
			return nil, err
		}
	}
	members, d := append([]member{top}, t.inside.members...), newDraft(t.to.store, path.Dir(t.to.name))
	d.progress = t.progress
	for _, m := range members {
		if err := t.rebuild(d, &m, moving); err != nil {
			d.discard()
			return nil, err
		}
	}
	for _, m := range slices.Backward(members) {
		if err := t.finish(d, &m, moving); err != nil {
			d.discard()
			return nil, err
		}
	}
	return d, nil
}

func (t *transfer) rebuild(d *draft, m *member, moving bool) error {
	name := path.Join(d.name, m.relative)
	switch {
	case m.info.Mode.IsDir():
		return d.store.Mkdir(name, m.info.Mode&settable|0o700)
	case m.info.IsLink():
		return d.store.Symlink(m.target, name)
	case !m.info.Mode.IsRegular():
		return syscall.EPERM
	}
	source, info, err := t.from.store.Open(path.Join(t.from.name, m.relative), os.O_RDONLY, 0)
	if err != nil {
		return err
	}
	defer func() { _ = source.Close() }()
	if info.Mode.IsDir() {
		return syscall.EBUSY
	}
	perm := info.Mode & settable
	if moving {
		perm |= 0o600 // until its attributes are set
	}
	if t.acrossStorages() {
		return d.write(name, perm, contentOf(source))
	}
	return d.duplicate(name, perm, source)
}

func (t *transfer) finish(d *draft, m *member, moving bool) error {
	name := path.Join(d.name, m.relative)
	if m.info.Mode.IsDir() {
		if err := syncFolder(d.store, name); err != nil {
			return err
		}
	}
	if !moving || m.info.IsLink() {
		return nil
	}
	source := entry{store: t.from.store, name: path.Join(t.from.name, m.relative), info: m.info}
	if err := copyAttributes(&source, d.store, name); err != nil {
		return err
	}
	return firstOf(d.store.Chtimes(name, m.info.Accessed, m.info.Modified), d.store.Chmod(name, m.info.Mode&settable))
}

func copyAttributes(source *entry, store *storage, name string) error {
	keys, err := source.attributeKeys()
	if err != nil || len(keys) == 0 {
		return err
	}
	target, ok := store.Driver.(driver.Attributes)
	if !ok {
		return syscall.ENOTSUP
	}
	for _, key := range keys {
		value, err := source.attributes().Attribute(source.name, key)
		if err == nil {
			err = target.SetAttribute(name, key, value, 0)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
