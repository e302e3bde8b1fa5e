package config

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"weak"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/localfs"
)

// storageSet maps the names of storages to their file systems.
type storageSet map[string]afero.Fs

// Open opens the storages and returns the system, which the caller must close.
// A folder that cannot be opened is a [policy.Problems]; none is ever created.
// A remote storage whose server cannot be reached opens, and gives EIO until it can.
// Offline storages are not touched. If the policy uses a catalog, Open opens it,
// and creates it if there has never been one.
func (c *Config) Open() (*vfs.System, error) { return c.open(c.catalogPlace()) }

func (c *Config) open(place catalogPlace) (*vfs.System, error) {
	var sys *vfs.System
	kept, err := c.apply(holdings{}, place, func(spec policy.Spec, storages map[string]afero.Fs, options ...vfs.Option) (err error) {
		sys, err = vfs.New(spec, storages, options...)
		return err
	})
	if err != nil {
		return nil, err
	}
	running.Lock()
	defer running.Unlock()
	remember(sys, kept)
	return sys, nil
}

// Reload applies this configuration to a running system, whole or not at all.
// Folders are opened afresh. A memory storage keeps its content if the system's
// last configuration had a memory storage of that name; otherwise it starts empty.
// A remote storage stays open unless its settings or its credentials have changed.
// The catalog is opened when a policy first uses it, and cannot move after that.
func (c *Config) Reload(sys *vfs.System) error {
	running.Lock()
	defer running.Unlock()
	kept, err := c.apply(running.holdings[weak.Make(sys)], c.catalogPlace(), sys.Reload)
	if err == nil {
		remember(sys, kept)
	}
	return err
}

// apply opens what a system does not hold yet and hands it over, or closes it again.
func (c *Config) apply(held holdings, place catalogPlace, handOver func(policy.Spec, map[string]afero.Fs, ...vfs.Option) error) (holdings, error) {
	hasCatalog := held.catalog != catalogPlace{}
	if hasCatalog && held.catalog != place {
		return held, c.refuseMove(held.catalog)
	}
	next := holdings{memory: storageSet{}, remotes: map[string]login{}, catalog: held.catalog}
	spec, storages, err := c.openStorages(held, next)
	if err != nil {
		return held, err
	}
	if hasCatalog || !c.UsesCatalog() {
		err = handOver(spec, storages)
	} else {
		next.catalog = place
		err = c.withCatalog(place, func(option vfs.Option) error { return handOver(spec, storages, option) })
	}
	if err != nil {
		storages.abandon()
		return held, err
	}
	return next, nil
}

// openStorages names a file system for every storage that is online, so that a
// running system never keeps one of the wrong kind. Only an unchanged remote one
// is left out: the system keeps it, and so is never given one that it has closed.
// What the system will then hold is entered in next.
func (c *Config) openStorages(held, next holdings) (policy.Spec, storageSet, error) {
	spec, storages := c.spec, storageSet{}
	spec.Storages = maps.Clone(spec.Storages)
	var problems []policy.Problem
	for _, name := range sortedKeys(spec.Storages) {
		var err error
		switch storage, server := spec.Storages[name], c.remotes[name]; {
		case c.inMemory(name):
			if storages[name] = held.memory[name]; storages[name] == nil {
				storages[name] = afero.NewMemMapFs()
			}
			next.memory[name] = storages[name]
		case storage.Offline:
			if server != nil && held.remotes[name].settings == server {
				next.remotes[name] = held.remotes[name]
			}
		case server != nil:
			if next.remotes[name] = loginOf(server); next.remotes[name] == held.remotes[name] {
				continue
			}
			if storages[name], err = server.open(c.log); err != nil {
				problems = append(problems, key{"storages", name}.problem(spec.Locate, "%s", printable(err.Error())))
			}
		default:
			if storages[name], storage.Reserved, err = c.openFolder(c.folders[name]); err != nil {
				problems = append(problems, pathKey(name).problem(spec.Locate, "%v", err))
			}
			spec.Storages[name] = storage
		}
	}
	if problems != nil {
		storages.abandon()
		return policy.Spec{}, nil, byLine(problems)
	}
	return spec, storages, nil
}

func pathKey(storage string) key { return key{"storages", storage, "path"} }

func (c *Config) openFolder(f folder) (opened afero.Fs, reserved []string, err error) {
	root, err := f.stat()
	if err != nil {
		return nil, nil, err
	}
	if reserved, err = c.reservedIn(root); err != nil {
		return nil, nil, err
	}
	if opened, err = localfs.New(follow(f.host).end()); err != nil {
		return nil, nil, f.explain(err)
	}
	return opened, reserved, nil
}

func (f folder) stat() (fs.FileInfo, error) {
	info, err := os.Stat(f.host)
	if err != nil {
		return nil, f.explain(err)
	}
	if !info.IsDir() {
		return nil, fmt.Errorf("%q is not a folder; correct the path", f.written)
	}
	return info, nil
}

// explain names the folder as the file does, and not by its host path.
func (f folder) explain(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("the folder %q does not exist; create it, correct the path (a relative one starts at this file), or set online = false", f.written)
	}
	if withPath, ok := errors.AsType[*fs.PathError](err); ok {
		err = withPath.Err
	}
	return fmt.Errorf("cannot open the folder %q: %w; make it accessible, or set online = false", f.written, err)
}

// abandon closes storages that were never used, so there is no error worth reporting.
func (s storageSet) abandon() {
	for _, storage := range s {
		if closer, ok := storage.(io.Closer); ok {
			_ = closer.Close()
		}
	}
}
