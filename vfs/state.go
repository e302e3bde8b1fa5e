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
	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// state is what one load of a system made. It never changes.
type state struct {
	policy   *policy.Policy
	storages map[string]*storage
	offline  map[string]bool // a storage keeps its file system while it is offline
	readOnly map[string]bool
	loaded   time.Time
}

// storage is one backing file system. It lasts for as long as reloads keep it.
type storage struct {
	driver.Driver
	backing afero.Fs
	fold    policy.Fold // as probed; empty until then
}

func (s *state) successor(spec policy.Spec, given map[string]afero.Fs) (*state, error) {
	for name := range given {
		if _, known := spec.Storages[name]; !known {
			return nil, fmt.Errorf("a file system is given for %q, but the policy has no such storage; add it to Spec.Storages", name)
		}
	}
	next := &state{storages: map[string]*storage{}, offline: map[string]bool{}, readOnly: map[string]bool{}, loaded: time.Now()}
	spec.Storages = maps.Clone(spec.Storages)
	for _, name := range slices.Sorted(maps.Keys(spec.Storages)) {
		settings, store := spec.Storages[name], s.storages[name]
		if backing := given[name]; backing != nil {
			store = storageFor(backing, s, next)
		}
		if store != nil {
			next.storages[name] = store
		}
		next.readOnly[name] = settings.ReadOnly
		switch {
		case settings.Offline:
			next.offline[name] = true
		case store == nil:
			return nil, fmt.Errorf("the storage %q has no file system; give it one, or set it offline", name)
		case settings.Fold == "" || settings.Fold == policy.FoldAuto:
			if store.fold == "" {
				store.fold = driver.Folding(store.Driver, !settings.ReadOnly)
			}
			settings.Fold = store.fold
			spec.Storages[name] = settings
		}
	}
	var err error
	next.policy, err = policy.New(spec)
	return next, err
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
	return &storage{Driver: driver.For(backing), backing: backing}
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
