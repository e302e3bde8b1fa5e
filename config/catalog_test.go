package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/catalog"
)

const (
	plainSite   = rootUser + "users.bob = {}\nstorages.s.path = 'data'\n"
	sharingSite = plainSite + "storages.s.sharing = true\n"
)

func catalogsIn(t *testing.T, dir string) []string {
	t.Helper()
	found, err := filepath.Glob(filepath.Join(dir, "*.db*"))
	must(t, err)
	return found
}

func wantProblem(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Fatalf("error = %v, want one with %q", err, part)
	}
}

func shareWithBob(t *testing.T, root *vfs.FS) {
	t.Helper()
	_, err := root.AddShare(vfs.Share{Path: "/s/a", Who: "user:bob", Level: "view"})
	must(t, err)
}

func bobReads(t *testing.T, sys *vfs.System) bool {
	t.Helper()
	bob, err := sys.As("bob")
	must(t, err)
	return readable(bob, "/s/a")
}

func TestTheCatalogIsMadeOnlyByOpenAndOnlyIfUsed(t *testing.T) {
	for text, used := range map[string]bool{
		"":                           false,
		"catalog.path = 'other.db'":  false,
		"storages.s.sharing = true":  true,
		"storages.s.owners = 'none'": true,
		"[[rules]]\nwho = ['owner']\npath = '/s'\nallow = ['view']": true,
	} {
		enterSite(t, "etc/data/")
		c := load(t, "etc/f.toml", plainSite+text)
		c.Warnings()
		must(t, c.Check())
		if found := catalogsIn(t, "etc"); found != nil {
			t.Errorf("%q: before Open there is %q", text, found)
		}
		openAsRoot(t, c)
		if made := catalogsIn(t, "etc") != nil; made != used || c.UsesCatalog() != used {
			t.Errorf("%q: made %v, UsesCatalog %v", text, made, c.UsesCatalog())
		}
	}
}

func TestReloadOpensTheCatalogOnceAndKeepsIt(t *testing.T) {
	enterSite(t, "data/a", "here => .")
	sys, root := openAsRoot(t, load(t, "f.toml", plainSite+"catalog.path = 'unused.db'"))
	must(t, load(t, "f.toml", sharingSite).Reload(sys))
	if bobReads(t, sys) {
		t.Fatal("bob reads without a share")
	}
	shareWithBob(t, root)
	for _, step := range []struct {
		text  string
		reads bool
	}{{sharingSite, true}, {plainSite, false}, {sharingSite + "catalog.path = 'here/fencefs.db'", true}} {
		must(t, load(t, "f.toml", step.text).Reload(sys))
		if bobReads(t, sys) != step.reads {
			t.Errorf("%q: bob reads is not %v", step.text, step.reads)
		}
	}
	for _, text := range []string{sharingSite, plainSite} {
		err := load(t, "f.toml", text+"catalog.path = 'moved.db'").Reload(sys)
		wantProblem(t, err, "catalog.path: the catalog cannot move while it is in use")
	}
	if _, err := os.Lstat("moved.db"); !os.IsNotExist(err) || !bobReads(t, sys) {
		t.Errorf("the refused reload had an effect: %v", err)
	}
	if second, _ := openAsRoot(t, load(t, "f.toml", sharingSite)); !bobReads(t, second) {
		t.Error("a second system does not see the share")
	}
}

func TestAReloadThatCannotOpenTheCatalogChangesNothing(t *testing.T) {
	enterSite(t, "data/a")
	sys, root := openAsRoot(t, load(t, "f.toml", plainSite))
	c := load(t, "f.toml", sharingSite+"catalog.path = 'state/c.db'")
	const want = `f.toml:5: catalog.path: catalog "c.db": its folder does not exist`
	wantProblem(t, c.Check(), want)
	wantProblem(t, c.Reload(sys), want)
	if !readable(root, "/s/a") {
		t.Error("the storage was closed")
	}
	must(t, os.Mkdir("state", 0o700))
	must(t, c.Reload(sys))
	shareWithBob(t, root)
}

func TestALostCatalogIsNotMadeAgain(t *testing.T) {
	enterSite(t, "data/a")
	c := load(t, "f.toml", sharingSite)
	sys, root := openAsRoot(t, c)
	shareWithBob(t, root)
	must(t, sys.Close())
	must(t, c.Check())
	must(t, os.Remove("fencefs.db"))
	wantProblem(t, c.Check(), "restore it from a backup")
	_, err := c.Open()
	wantProblem(t, err, "restore it from a backup")
}

func TestNobodyReachesTheCatalog(t *testing.T) {
	for name, tc := range map[string]struct {
		entries []string
		text    string
	}{
		"beside the configuration": {nil, ""},
		"at its path":              {nil, "catalog.path = '../state/../conf/fencefs.db'"},
		"behind a link":            {[]string{"c.db => data/conf/fencefs.db"}, "catalog.path = '../../c.db'"},
	} {
		for _, sharing := range []string{"true", "false"} {
			t.Run(name+", sharing "+sharing, func(t *testing.T) {
				enterSite(t, append(tc.entries, "data/state/", "data/conf/other", "data/via => conf", "data/alias => conf/fencefs.db")...)
				c := load(t, "data/conf/f.toml", rootUser+"storages.s = { path = '..', sharing = "+sharing+" }\n"+tc.text)
				sys, root := openAsRoot(t, c)
				if made := catalogsIn(t, "data/conf") != nil; made != (sharing == "true") {
					t.Fatalf("the catalog is made: %v", made)
				}
				wantCatalogUnreachable(t, root)
				must(t, c.Reload(sys))
				wantCatalogUnreachable(t, root)
				must(t, sys.CatalogError())
			})
		}
	}
}

func wantCatalogUnreachable(t *testing.T, root *vfs.FS) {
	t.Helper()
	before := strings.Join(catalogsIn(t, "data/conf"), " ")
	for _, path := range append(catalog.Files("/s/conf/fencefs.db"), catalog.Files("/s/via/fencefs.db")...) {
		if readable(root, path) || afero.WriteFile(root, path, nil, 0o644) == nil || root.Mkdir(path, 0o755) == nil ||
			root.Rename("/s/conf/other", path) == nil || root.Remove(path) == nil {
			t.Errorf("%s can be reached", path)
		}
	}
	if readable(root, "/s/alias") || afero.WriteFile(root, "/s/alias", nil, 0o644) == nil {
		t.Error("a link reaches the catalog")
	}
	if after := strings.Join(catalogsIn(t, "data/conf"), " "); after != before {
		t.Errorf("the files were %s, and are %s", before, after)
	}
	if listed, err := afero.ReadDir(root, "/s/conf"); err != nil || len(listed) != 1 {
		t.Errorf("its folder shows %v, %v", listed, err)
	}
	must(t, afero.WriteFile(root, "/s/conf/fencefs.dbx", nil, 0o644))
	must(t, root.Remove("/s/conf/fencefs.dbx"))
}
