package config

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"runtime"
	"sync"
	"weak"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/localfs"
)

// storageSet maps the names of storages to their file systems.
type storageSet map[string]afero.Fs

// inMemory has the memory storages of each running system, which a later Config
// must tell from its folders. An entry goes when its system is collected.
var inMemory = struct {
	sync.Mutex
	of map[weak.Pointer[vfs.System]]storageSet
}{of: map[weak.Pointer[vfs.System]]storageSet{}}

// Open opens the storages and returns the system, which the caller must close.
// A folder that cannot be opened is a [policy.Problems]; none is ever created.
// The folders of offline storages are not touched.
func (c *Config) Open() (*vfs.System, error) {
	spec, storages, err := c.openStorages(nil)
	if err != nil {
		return nil, err
	}
	sys, err := vfs.New(spec, storages)
	if err != nil {
		storages.abandon()
		return nil, err
	}
	inMemory.Lock()
	defer inMemory.Unlock()
	c.remember(sys, storages)
	return sys, nil
}

// Reload applies this configuration to a running system, whole or not at all.
// Folders are opened afresh. A memory storage keeps its content if the system's
// last configuration had a memory storage of that name; otherwise it starts empty.
func (c *Config) Reload(sys *vfs.System) error {
	inMemory.Lock()
	defer inMemory.Unlock()
	spec, storages, err := c.openStorages(inMemory.of[weak.Make(sys)])
	if err != nil {
		return err
	}
	if err := sys.Reload(spec, storages); err != nil {
		storages.abandon()
		return err
	}
	c.remember(sys, storages)
	return nil
}

// remember needs inMemory locked.
func (c *Config) remember(sys *vfs.System, storages storageSet) {
	id := weak.Make(sys)
	if _, known := inMemory.of[id]; !known {
		runtime.AddCleanup(sys, forget, id)
	}
	kept := maps.Clone(storages)
	maps.DeleteFunc(kept, func(name string, _ afero.Fs) bool { _, local := c.folders[name]; return local })
	inMemory.of[id] = kept
}

func forget(id weak.Pointer[vfs.System]) {
	inMemory.Lock()
	defer inMemory.Unlock()
	delete(inMemory.of, id)
}

// openStorages names a file system for every storage that is online, so that a
// running system never keeps one of the wrong kind.
func (c *Config) openStorages(memory storageSet) (policy.Spec, storageSet, error) {
	spec, storages := c.spec, storageSet{}
	spec.Storages = maps.Clone(spec.Storages)
	var problems []policy.Problem
	for _, name := range sortedKeys(spec.Storages) {
		storage := spec.Storages[name]
		switch f, local := c.folders[name]; {
		case !local && memory[name] != nil:
			storages[name] = memory[name]
		case !local:
			storages[name] = afero.NewMemMapFs()
		case !storage.Offline:
			var err error
			if storages[name], storage.Reserved, err = c.openFolder(f); err != nil {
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
