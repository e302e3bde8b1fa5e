package vfs

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"syscall"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

// Collection is a named set of files, which appears read-only as /@collections/NAME.
// Any level on it gives view on those files.
type Collection struct {
	Name  string `json:"name"`
	Owner string `json:"owner"`
	// Level is the user's: view, contribute or manage.
	Level  string `json:"level"`
	Assets int    `json:"assets"`
}

const (
	contributeLevel = "contribute"
	manageLevel     = "manage"
)

var collectionLevels = []string{"view", contributeLevel, manageLevel}

func collectionPath(name string) string { return engine.Collections + "/" + name }

func collectionAt(p string) (string, bool) {
	name, ok := strings.CutPrefix(p, engine.Collections+"/")
	return name, ok && !strings.Contains(name, "/")
}

// Collections returns the collections on which the user has a level, by name.
// Assets counts those that they can see.
func (v *FS) Collections() ([]Collection, error) {
	c := v.begin()
	if c.unsound {
		return nil, c.end("collections", engine.Collections, syscall.EIO)
	}
	var all []Collection
	for _, found := range c.subject.Collections(c.now) {
		if p := collectionPath(found.Name); engine.Within(p, v.root) {
			seen := slices.DeleteFunc(c.records.Assets(found.Name), func(asset string) bool {
				return !c.subject.Visible(p+"/"+asset, false, c.now)
			})
			all = append(all, Collection{found.Name, found.Owner, found.Level, len(seen)})
		}
	}
	return all, nil
}

func (c *call) checkCollectionName(name string) error {
	switch {
	case name == "" || name == "." || name == ".." || len(name) > 255 || !utf8.ValidString(name) ||
		strings.ContainsAny(name, `/\`) || strings.ContainsFunc(name, unicode.IsControl):
		return invalid("%.300q cannot name a collection; use 1 to 255 bytes without slashes or control characters", name)
	case !engine.Within(collectionPath(name), c.view.root):
		return c.forbid(sharing(collectionPath(name)), syscall.EACCES, "collections lie outside this view")
	case c.records.HasCollection(name):
		return &inputError{fmt.Sprintf("the name %q is taken; choose another", name), fs.ErrExist}
	}
	return nil
}

// CreateCollection makes an empty collection, which the user manages. Anyone but
// guest may. All users share one set of names.
func (v *FS) CreateCollection(name string) error {
	return v.manage("create", collectionPath(name), func(c *call) error {
		req := engine.Request{Op: policy.AddFolder, Path: collectionPath(name)}
		if _, err := v.session.identify(c.policy); err != nil || v.session.user == policy.Guest {
			return c.forbid(req, syscall.EACCES, "only a signed-in user may create a collection")
		}
		if err := c.checkCollectionName(name); err != nil {
			return err
		}
		c.noteAllowed(req, "any signed-in user may create a collection")
		return c.commit(engine.Change{Collection: &engine.CollectionRow{ID: c.records.NewID(), Name: name, Owner: v.session.user}})
	})
}

// permitCollection requires a level on a collection for what req describes.
func (c *call) permitCollection(name, level string, req engine.Request) (engine.CollectionRow, error) {
	found, ok := c.subject.Collection(name, c.now)
	switch {
	case !ok || !engine.Within(collectionPath(name), c.view.root):
		return found.CollectionRow, unknown("this user has no collection %.300q; list the collections for their names", name)
	case slices.Index(collectionLevels, found.Level) < slices.Index(collectionLevels, level):
		return found.CollectionRow, c.forbid(req, syscall.EACCES,
			fmt.Sprintf("that takes %s on the collection, and the user has %s; ask someone who manages it", level, found.Level))
	}
	c.noteAllowed(req, "the user has "+found.Level+" on the collection")
	return found.CollectionRow, nil
}

// RenameCollection needs contribute on the collection.
func (v *FS) RenameCollection(name, newName string) error {
	return v.manage("rename", collectionPath(name), func(c *call) error {
		row, err := c.permitCollection(name, contributeLevel,
			engine.Request{Op: policy.RenameFolder, Path: collectionPath(name), Target: collectionPath(newName)})
		if err != nil || name == newName {
			return err
		}
		if err := c.checkCollectionName(newName); err != nil {
			return err
		}
		row.Name = newName
		return c.commit(engine.Change{Collection: &row})
	})
}

// DeleteCollection needs manage on the collection. Its files stay where they are.
func (v *FS) DeleteCollection(name string) error {
	return v.manage("delete", collectionPath(name), func(c *call) error {
		row, err := c.permitCollection(name, manageLevel, engine.Request{Op: policy.DeleteFolder, Path: collectionPath(name)})
		if err != nil {
			return err
		}
		for _, asset := range c.records.Assets(name) {
			if p := c.realPath(&entry{path: collectionPath(name) + "/" + asset}); c.awaitsIntent(p) && !c.resume(engine.StorageName(p)) {
				return syscall.EIO
			}
		}
		return c.commit(c.records.PlanDropCollection(row.ID)...)
	})
}

// AddToCollection needs contribute on the collection and on the file. It returns
// the file's name in the collection, which is numbered if another has its own.
func (v *FS) AddToCollection(collection, file string) (asset string, err error) {
	err = v.manage("collect", file, func(c *call) error {
		e, err := c.findVisible(file, follow)
		if err != nil {
			return err
		}
		req := engine.Request{Op: policy.AddFile, Path: e.path, Target: collectionPath(collection)}
		row, err := c.permitCollection(collection, contributeLevel, req)
		if err != nil {
			return err
		}
		if !e.info.Mode.IsRegular() {
			return invalid("a collection holds only files; add those in the folder, or share the folder")
		}
		if decision := c.subject.DecideAsset(e.path, c.now); !decision.Allowed {
			return c.abide(req, decision, "")
		}
		var changes []engine.Change
		asset, changes = c.records.PlanAsset(row.ID, e.path)
		return c.commit(changes...)
	})
	if err != nil {
		return "", err
	}
	return asset, nil
}

// RemoveFromCollection needs manage on the collection. The file stays where it is.
func (v *FS) RemoveFromCollection(collection, asset string) error {
	p := collectionPath(collection) + "/" + asset
	return v.manage("remove", p, func(c *call) error {
		if _, err := c.permitCollection(collection, manageLevel, engine.Request{Op: policy.DeleteFile, Path: p}); err != nil {
			return err
		}
		_ = c.reachAsset(p) // the commit fails if the storage's records cannot be changed
		row, _, ok := c.records.Asset(p)
		if !ok || !c.subject.Admin() && !c.subject.Visible(p, false, c.now) {
			return unknown("the collection holds no %.300q; give the name that its listing shows", asset)
		}
		return c.commit(engine.Change{Delete: true, Asset: &row})
	})
}

func (c *call) judgeCollectionShare(name string, row *engine.RuleRow, verb string) error {
	if row.Deny || row.Stop || row.Applies != policy.All || row.Who == "owner" || !slices.Contains(collectionLevels, strings.ToLower(row.Level)) {
		return invalid("a collection is shared at view, contribute or manage, with users or groups; it takes no deny, stop or applies")
	}
	collection, err := c.permitCollection(name, manageLevel, sharing(collectionPath(name)))
	if err != nil {
		return err
	}
	row.On, c.events = collection.ID, nil
	if end := c.subject.ManagesUntil(name, c.now); !end.IsZero() && (row.ValidUntil.IsZero() || row.ValidUntil.After(end)) {
		return c.forbid(sharing(collectionPath(name)), syscall.EACCES,
			"the user manages the collection only until "+end.Format(time.RFC3339)+", so share it no longer than that")
	}
	return c.abide(sharing(collectionPath(name)), c.subject.DecideAssets(*row, name, c.now), summary(verb, row))
}

// lookCollected is look under /@collections. An asset keeps that path, at which
// the policy gives no more than view, and has its file's storage and name.
func (c *call) lookCollected(p string) entry {
	e := c.place(p)
	if c.subject.Visible(p, true, c.now) {
		e.exists, e.info, e.err = true, c.topInfo(), nil
		return e
	}
	if c.reachAsset(p) != nil {
		e.err = syscall.EIO
		return e
	}
	_, file, ok := c.records.Asset(p)
	if !ok || !c.subject.Visible(p, false, c.now) {
		return e
	}
	original := c.place(file)
	switch info, err := original.store.Lstat(original.name); {
	case errors.Is(err, syscall.EIO):
		e.err = err
	case err == nil && info.Mode.IsRegular():
		return entry{path: p, store: original.store, name: original.name, exists: true, info: info}
	}
	return e
}

// reachAsset opens the storage of an asset's file, if that is shut.
func (c *call) reachAsset(p string) error {
	if _, file, ok := c.records.Asset(p); ok && c.shut(file) {
		return c.unshut(file)
	}
	return nil
}
