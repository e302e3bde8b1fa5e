package config

import (
	"os"
	"strings"
	"testing"

	"github.com/spf13/afero"
)

func TestOpenNamesEachFolderThatFails(t *testing.T) {
	dir := enterSite(t, "good/", "file")
	c := load(t, "f.toml", "[storages]\na.path = 'good'\nb.path = 'gone'\nc.path = 'file'\nd = { path = 'away', online = false }")
	// Where the system lists descriptors, they show that the good folder is closed again.
	before, _ := os.ReadDir("/proc/self/fd")
	_, err := c.Open()
	if after, _ := os.ReadDir("/proc/self/fd"); len(after) > len(before) {
		t.Errorf("%d descriptors before, %d after", len(before), len(after))
	}
	if err == nil {
		t.Fatal("opened")
	}
	lines := strings.Split(err.Error(), "\n")
	if len(lines) != 2 || strings.Contains(err.Error(), dir) ||
		!strings.HasPrefix(lines[0], `f.toml:3: storages.b.path: the folder "gone" does not exist`) ||
		!strings.HasPrefix(lines[1], `f.toml:4: storages.c.path: "file" is not a folder`) {
		t.Error(err)
	}
	if _, err := os.Stat("gone"); !os.IsNotExist(err) {
		t.Errorf("the missing folder was made: %v", err)
	}
}

func TestReloadKeepsOnlyWhatWasInMemory(t *testing.T) {
	const (
		memory        = "storages.s = { driver = 'memory' }"
		memoryOffline = "storages.s = { driver = 'memory', online = false }"
		local         = "storages.s = { path = 'data' }"
		localOffline  = "storages.s = { path = 'gone', online = false }"
		otherFolder   = "storages.s = { path = 'other' }"
		otherName     = "storages.t = { driver = 'memory' }"
	)
	for name, tc := range map[string]struct {
		steps []string
		kept  bool
	}{
		"memory stays":                  {[]string{memory, memory, memory}, true},
		"memory goes offline and back":  {[]string{memory, memoryOffline, memory}, true},
		"folder stays":                  {[]string{local, localOffline, local}, true},
		"memory to folder":              {[]string{memory, local}, false},
		"folder to memory":              {[]string{local, memory}, false},
		"folder to memory by offline":   {[]string{local, memoryOffline, memory}, false},
		"memory to folder by offline":   {[]string{memory, localOffline, local}, false},
		"memory to offline folder back": {[]string{memory, localOffline, memory}, false},
		"another folder":                {[]string{local, otherFolder}, false},
		"memory removed and added":      {[]string{memory, otherName, memory}, false},
	} {
		t.Run(name, func(t *testing.T) {
			enterSite(t, "data/", "other/")
			sys, root := openAsRoot(t, load(t, "f.toml", rootUser+tc.steps[0]))
			must(t, afero.WriteFile(root, "/s/first", nil, 0o644))
			for _, step := range tc.steps[1:] {
				must(t, load(t, "f.toml", rootUser+step).Reload(sys))
			}
			if got := readable(root, "/s/first"); got != tc.kept {
				t.Errorf("kept = %t", got)
			}
			must(t, afero.WriteFile(root, "/s/last", nil, 0o644))
			_, err := os.Stat("data/last")
			if onDisk := err == nil; onDisk != (tc.steps[len(tc.steps)-1] == local) {
				t.Errorf("written to the folder = %t", onDisk)
			}
		})
	}
}

func TestAFailedReloadChangesNothing(t *testing.T) {
	enterSite(t)
	c := load(t, "f.toml", rootUser+oneStorage)
	sys, root := openAsRoot(t, c)
	must(t, afero.WriteFile(root, "/m/a", nil, 0o644))
	if load(t, "f.toml", "storages.m.path = 'gone'").Reload(sys) == nil {
		t.Fatal("reloaded")
	}
	if !readable(root, "/m/a") {
		t.Error("lost by the failed reload")
	}
	must(t, c.Reload(sys))
	if !readable(root, "/m/a") {
		t.Error("lost by the next reload")
	}
	if _, second := openAsRoot(t, c); readable(second, "/m/a") {
		t.Error("two systems share a memory storage")
	}
}
