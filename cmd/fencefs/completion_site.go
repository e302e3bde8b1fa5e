package main

import (
	"bytes"
	"cmp"
	"io"
	"io/fs"
	"log"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/BurntSushi/toml"
	"github.com/spf13/afero"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/fencefs/fencefs/config"
	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

// completionPatience is how long a shell is kept waiting for a server, a lock or a disk.
const completionPatience = 2 * time.Second

var (
	everydayLevels  = []string{"none", "view", "contribute", "manage"}
	componentLevels = []string{"none", "overview", "read", "comment", "moderate", "edit", "add", "delete", "admin"}
)

func rightNames() []string { return strings.Split((policy.Administer<<1 - 1).String(), ", ") }

// fromConfig returns what find does. Any trouble, and any delay, gives nothing and says nothing.
func (a *app) fromConfig(find func(*config.Config) []string) []string {
	found := make(chan []string, 1)
	go func() {
		defer close(found)
		if cfg, err := config.Load(a.configFile()); err == nil {
			cfg.SetLog(log.New(io.Discard, "", 0))
			found <- find(cfg)
		}
	}()
	select {
	case words := <-found:
		return words
	case <-time.After(completionPatience):
		return nil
	}
}

// fromView is fromConfig for the chosen user's view. Opening would create a missing
// catalog, and doing without one would show what its bans hide, so it needs one that is there.
func (a *app) fromView(find func(*vfs.FS) []string) []string {
	return a.fromConfig(func(cfg *config.Config) []string {
		if cfg.UsesCatalog() && !hasLocalCatalog(a.configFile()) {
			return nil
		}
		sys, view, _, err := a.openView(cfg)
		if err != nil {
			return nil
		}
		defer sys.Close() //nolint:errcheck // only read
		return find(view)
	})
}

// writtenKeys is what completion needs of a valid configuration, and config does not export.
type writtenKeys struct {
	Catalog struct{ Path, URL string }
	Levels  map[string]toml.Primitive
}

func readKeys(file string) (keys writtenKeys, err error) {
	data, err := os.ReadFile(file)
	if err == nil {
		data, err = io.ReadAll(transform.NewReader(bytes.NewReader(data), unicode.BOMOverride(transform.Nop)))
	}
	if err == nil {
		err = toml.Unmarshal(data, &keys)
	}
	return keys, err
}

func hasLocalCatalog(configFile string) bool {
	keys, err := readKeys(configFile)
	if err != nil || keys.Catalog.URL != "" {
		return false
	}
	database := cmp.Or(keys.Catalog.Path, "fencefs.db")
	if !filepath.IsAbs(database) {
		dir, _ := filepath.Split(configFile)
		database = dir + database // Join would take ".." back past a link
	}
	info, err := os.Stat(database)
	return err == nil && info.Size() > 0
}

func (a *app) userNames([]string, string) []string {
	return a.fromConfig(func(cfg *config.Config) []string { return append(cfg.Users(), policy.Guest) })
}

func (a *app) holderNames([]string, string) []string {
	return append(a.fromConfig(func(cfg *config.Config) (names []string) {
		for _, user := range cfg.Users() {
			if user != policy.Guest {
				names = append(names, "user:"+user)
			}
		}
		for _, group := range cfg.Groups() {
			names = append(names, "group:"+group)
		}
		return names
	}), "everyone", "signed-in", policy.Guest, "owner")
}

// levelNames completes the last of a list of levels and rights.
func (a *app) levelNames(_ []string, typed string) []string {
	names := slices.Concat(everydayLevels, rightNames(), a.fromConfig(func(*config.Config) []string {
		keys, _ := readKeys(a.configFile())
		return slices.Collect(maps.Keys(keys.Levels))
	}))
	earlier := typed[:strings.LastIndex(typed, ",")+1]
	for i, name := range names {
		names[i] = earlier + name
	}
	return names
}

// storageEntries lists the folder that has been typed so far. Folders end in a slash.
func (a *app) storageEntries(_ []string, typed string) []string {
	folder, begun := path.Split(cmp.Or(typed, "/"))
	return a.fromView(func(view *vfs.FS) (paths []string) {
		for _, info := range entriesOf(view, folder) {
			if !strings.HasPrefix(info.Name(), begun) {
				continue
			}
			name := folder + info.Name()
			if info.Mode().Type() == fs.ModeSymlink {
				if target, err := view.Stat(rooted(name)); err == nil {
					info = target
				}
			}
			if info.IsDir() {
				name += "/"
			}
			paths = append(paths, name)
		}
		return paths
	})
}

func (a *app) storageFolders(args []string, typed string) []string {
	return slices.DeleteFunc(a.storageEntries(args, typed), func(name string) bool { return !strings.HasSuffix(name, "/") })
}

func (a *app) collectionNames([]string, string) []string { return a.namesIn(collectionsFolder) }

func (a *app) assetNames(args []string, _ string) []string {
	return a.namesIn(collectionsFolder + argumentOr(args, 0, ""))
}

func (a *app) namesIn(folder string) []string {
	return a.fromView(func(view *vfs.FS) (names []string) {
		for _, info := range entriesOf(view, folder) {
			names = append(names, info.Name())
		}
		return names
	})
}

// entriesOf opens nothing but a folder.
func entriesOf(view *vfs.FS, folder string) []fs.FileInfo {
	folder = rooted(folder)
	if isFolder, _ := afero.IsDir(view, folder); !isFolder {
		return nil
	}
	infos, _ := afero.ReadDir(view, folder)
	return infos
}
