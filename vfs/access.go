package vfs

import (
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

const (
	maxAccessRows  = 20_000
	maxAccessCells = 1_000_000
)

// AccessRow tells what some users may do at one path.
type AccessRow struct {
	Path string
	// Kind is folder, file, link, missing, offline or, with Err, unknown. Whatever is
	// not known to be a file is judged as a folder.
	Kind string
	// Err is why the entry could not be looked at or listed, or why Users is nil.
	Err error
	// Users is in the order asked for. It is nil if the rights cannot be known just
	// now, and at or behind a symbolic link, which is judged by its target.
	Users []policy.Access
}

// Access yields what users may do at name and below, each folder before its contents.
// The rows are the folders down to depth levels below name, or below each storage for
// "/", and all paths that a mount, rule or share names, with the folders above those.
//
// It is an administrator's view, which shows folders whoever may see them, and is not
// audited. An error comes first and alone. It wraps [fs.ErrInvalid] for an unknown
// user or storage, and beyond 20,000 rows or 1,000,000 rows times users.
func (s *System) Access(name string, depth int, users []string, at time.Time) iter.Seq2[AccessRow, error] {
	return func(yield func(AccessRow, error) bool) {
		subjects, rows, err := s.planAccess(name, depth, users)
		if err != nil {
			yield(AccessRow{}, &fs.PathError{Op: "access", Path: name, Err: err})
			return
		}
		for _, row := range rows {
			for i := 0; i < len(subjects) && row.decidable; i++ {
				row.Users = append(row.Users, subjects[i].Access(row.Path, !row.file, at))
			}
			if !yield(row.AccessRow, nil) {
				return
			}
		}
	}
}

func (s *System) planAccess(name string, depth int, users []string) ([]*engine.Subject, []outlined, error) {
	guest, err := s.As(policy.Guest)
	if err != nil {
		return nil, nil, err
	}
	c := guest.begin()
	c.audit = nil
	subjects := make([]*engine.Subject, len(users))
	for i, user := range users {
		subject, err := c.policy.User(user)
		if err != nil {
			return nil, nil, invalid("%v", err)
		}
		subjects[i] = subject.WithRecords(c.records)
	}
	o := newOutline(&c, min(maxAccessRows, maxAccessCells/max(len(users), 1)))
	top, err := o.resolve(name)
	if err != nil {
		return nil, nil, err
	}
	rows := o.draw(top, depth)
	if o.full() {
		return nil, nil, invalid("that is more than %d rows, the limit for %d users; choose a folder further down, less depth or fewer users",
			o.limit, len(users))
	}
	return subjects, rows, nil
}

// storageNames includes the storages that are offline.
func (s *state) storageNames() []string { return slices.Sorted(maps.Keys(s.readOnly)) }

// undecidable returns why decisions about p cannot be trusted just now, or nil.
func (c *call) undecidable(p string) error {
	switch {
	case c.distrusts(p):
		return fmt.Errorf("the catalog cannot be read: %w", firstOf(c.ledger.Err(), errors.New("it does not answer")))
	case c.shut(p):
		return c.unshut(p)
	}
	return nil
}

// resolve follows the links in a name as they are followed for an administrator,
// whom the policy need not have.
func (o *outline) resolve(name string) (string, error) {
	p, err := o.view.absolute(name)
	switch storage := engine.StorageName(p); {
	case err != nil || p == "/":
		return p, err
	case engine.Within(p, engine.Collections):
		return "", invalid("a collection is no storage; name the path of a file in it")
	case !slices.Contains(o.storageNames(), storage):
		return "", invalid("there is no storage %q; paths have the form /STORAGE/folder/file", storage)
	case o.describe(p).Kind != "link":
		return p, nil
	}
	const admin = "admin"
	open, err := engine.New(policy.Spec{
		Storages: map[string]policy.Storage{engine.StorageName(p): {}}, Users: map[string]policy.User{admin: {Admin: true}},
	})
	if err != nil {
		return "", err
	}
	c := call{view: o.view, binding: &binding{state: o.state}}
	if c.subject, err = open.User(admin); err != nil {
		return "", err
	}
	e, err := c.resolve(p, follow)
	if errors.Is(err, fs.ErrPermission) {
		err = errors.New("a symbolic link on the way is absolute or leads out of its storage, so nobody can follow it")
	}
	return e.path, err
}
