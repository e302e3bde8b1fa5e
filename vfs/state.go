package vfs

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// state is what one load of a system made. It never changes.
type state struct {
	policy   *engine.Policy
	storages map[string]*storage
	offline  map[string]bool // a storage keeps its file system while it is offline
	readOnly map[string]bool
	loaded   time.Time

	localLayout *layout
	hasRemote   bool
	// assumedExact are the remote storages whose fold is not stated. It is nil if there are none.
	assumedExact map[string]*storage
}

// storage is one backing file system. It lasts for as long as reloads keep it.
type storage struct {
	driver.Driver
	backing afero.Fs
	fold    policy.Fold // as probed; empty until then
	layout  *layout

	// As [driver.Remote] describes.
	remote, renamesByCopy bool
	exact                 exactness
}

func (s *state) successor(spec policy.Spec, given map[string]afero.Fs) (*state, error) {
	for name := range given {
		if _, known := spec.Storages[name]; !known {
			return nil, fmt.Errorf("a file system is given for %q, but the policy has no such storage; add it to Spec.Storages", name)
		}
	}
	next := &state{storages: map[string]*storage{}, offline: map[string]bool{}, readOnly: map[string]bool{}, loaded: time.Now()}
	next.localLayout = s.localLayout
	spec.Storages = maps.Clone(spec.Storages)
	for _, name := range slices.Sorted(maps.Keys(spec.Storages)) {
		settings, store := spec.Storages[name], s.storages[name]
		if backing := given[name]; backing != nil {
			if store = storageFor(backing, s, next); store.layout == nil {
				store.layout = s.layoutFor(store, s.storages[name])
			}
		}
		if store != nil {
			next.storages[name], next.hasRemote = store, next.hasRemote || store.remote
		}
		next.readOnly[name] = settings.ReadOnly
		switch {
		case settings.Offline:
			next.offline[name] = true
		case store == nil:
			return nil, fmt.Errorf("the storage %q has no file system; give it one, or set it offline", name)
		case settings.Fold == "" || settings.Fold == policy.FoldAuto:
			settings.Fold = next.foldOf(name)
			spec.Storages[name] = settings
		}
	}
	var err error
	next.policy, err = engine.New(spec)
	return next, err
}

// foldOf returns the fold of a storage that states none, without crossing a network.
func (s *state) foldOf(name string) policy.Fold {
	store := s.storages[name]
	if store.remote && !store.declaresExact() {
		if s.assumedExact == nil {
			s.assumedExact = map[string]*storage{}
		}
		s.assumedExact[name] = store
		return policy.FoldNone
	}
	if store.fold == "" {
		store.fold = driver.Folding(store.Driver, !s.readOnly[name])
	}
	return store.fold
}

// storageFor gives one file system one driver, whose lock is then the only one.
func storageFor(backing afero.Fs, states ...*state) *storage {
	if reflect.ValueOf(backing).Comparable() {
		for _, s := range states {
			for _, store := range s.storages {
				if store.backing == backing {
					return store
				}
			}
		}
	}
	store := &storage{Driver: driver.For(backing), backing: backing}
	if remote, ok := store.Driver.(driver.Remote); ok {
		store.remote, store.renamesByCopy = true, !remote.RenamesAtomically()
	}
	return store
}

// openDrivers closes each driver once: when the last operation or open file lets
// go of its storage, or with the system.
type openDrivers struct {
	mu   sync.Mutex
	open map[driver.Driver]struct{}
}

func (o *openDrivers) adopt(s *state) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.open == nil {
		o.open = map[driver.Driver]struct{}{}
	}
	for _, store := range s.storages {
		if _, known := o.open[store.Driver]; !known {
			o.open[store.Driver] = struct{}{}
			runtime.AddCleanup(store, o.retire, store.Driver)
		}
	}
}

func (o *openDrivers) retire(d driver.Driver) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if _, open := o.open[d]; open {
		delete(o.open, d)
		_ = d.Close() // nobody is left to tell
	}
}

func (o *openDrivers) closeAll() error {
	o.mu.Lock()
	defer o.mu.Unlock()
	var errs []error
	for d := range o.open {
		errs = append(errs, d.Close())
	}
	clear(o.open)
	return errors.Join(errs...)
}
