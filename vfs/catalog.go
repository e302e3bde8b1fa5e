package vfs

import (
	"errors"
	"io/fs"

	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

// Catalog keeps owners, shares and collections for every process that opens it.
// Package catalog opens one, and [WithCatalog] gives it to a system.
type Catalog ledger.Sealed

// Close closes a catalog that no system has taken.
func (c *Catalog) Close() error {
	if store := c.unseal(); store != nil {
		return store.Close()
	}
	return fs.ErrInvalid
}

func (c *Catalog) unseal() ledger.Store { return (*ledger.Sealed)(c).Store() }

// Option adjusts [New] and [System.Reload].
type Option func(*options)

type options struct{ catalog ledger.Store }

// WithCatalog gives a system the catalog that sharing, owners and rules for owner
// need. If the call succeeds, the system keeps it through reloads, and closes it.
func WithCatalog(catalog *Catalog) Option { return func(o *options) { o.catalog = catalog.unseal() } }

// CatalogError returns why the catalog cannot be used just now, or nil. While it
// cannot, every operation on a storage that needs it fails with EIO.
func (s *System) CatalogError() error {
	if l := s.ledger.Load(); l != nil {
		return l.Err()
	}
	return nil
}

// fitCatalog needs mu held.
func (s *System) fitCatalog(next *state, given ledger.Store) error {
	switch l := s.ledger.Load(); {
	case l != nil && given != nil:
		return errors.New("the system already has a catalog, and keeps it; leave the option out, or start a new system")
	case l != nil:
		return l.Refit(next.policy)
	case given == nil && next.policy.UsesCatalog():
		return errors.New("the policy has sharing or owners, which need a catalog; open one with catalog.Open and pass WithCatalog")
	case given == nil:
		return nil
	}
	l, err := ledger.Open(given, next.policy, witness(func() *state {
		if s.ledger.Load() == nil {
			return next
		}
		return s.state.Load()
	}))
	if err != nil {
		return err
	}
	s.ledger.Store(l)
	go l.Watch(func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.notify()
	})
	return nil
}
