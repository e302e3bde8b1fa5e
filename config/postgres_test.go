package config

import (
	"os"
	"strings"
	"testing"

	"github.com/fencefs/fencefs/vfs/catalog"
)

func postgresAt(address string) string {
	return "catalog.url = 'postgres://u@" + address + "/site'\n"
}

// useCatalog leaves a SQLite catalog at path, with a share or with no record.
func useCatalog(t *testing.T, path string, share bool) {
	t.Helper()
	sys, root := openAsRoot(t, load(t, "old.toml", sharingSite+"catalog.path = '"+path+"'"))
	if share {
		shareWithBob(t, root)
	}
	must(t, sys.Close())
}

func TestAPostgresCatalogIsNeededOnlyIfUsed(t *testing.T) {
	url := postgresAt(enterRemoteSite(t))
	unused := load(t, "f.toml", plainSite+url)
	must(t, unused.Check())
	if found := unused.Probe(); len(found) != 1 || found[0].Key != "catalog.url" {
		t.Error(found)
	}
	openAsRoot(t, unused)

	err := load(t, "f.toml", sharingSite+url).Check()
	wantProblem(t, err, "f.toml:5: catalog.url: ")
	wantProblem(t, err, "refused")
	if found := catalogsIn(t, "."); found != nil || strings.Contains(err.Error(), aSecret) {
		t.Errorf("made %q, and said: %v", found, err)
	}
}

func TestReloadCannotSwitchToPostgres(t *testing.T) {
	url := postgresAt(enterRemoteSite(t))
	sys, root := openAsRoot(t, load(t, "f.toml", sharingSite))
	shareWithBob(t, root)
	wantProblem(t, load(t, "f.toml", sharingSite+url).Reload(sys), "run fencefs catalog copy")
	if !bobReads(t, sys) {
		t.Error("the refused reload had an effect")
	}
}

// The guard reads any catalog, so a second SQLite one can be the target.
func TestRecordsAreNotLeftBehind(t *testing.T) {
	records := func(t *testing.T) { useCatalog(t, defaultCatalog, true) }
	for name, tc := range map[string]struct {
		old            func(*testing.T)
		copied, closed bool
		want           string
	}{
		"no old catalog":   {old: func(*testing.T) {}},
		"an empty one":     {old: func(t *testing.T) { useCatalog(t, defaultCatalog, false) }},
		"moved away":       {old: func(t *testing.T) { records(t); must(t, os.Rename(defaultCatalog, "away")) }},
		"copied":           {old: records, copied: true},
		"not copied":       {old: records, want: "has records, and the PostgreSQL catalog is empty"},
		"target unread":    {old: records, copied: true, closed: true, want: "may be empty"},
		"a damaged source": {old: func(t *testing.T) { must(t, os.WriteFile(defaultCatalog, []byte("junk"), 0o600)) }, want: "may have records"},
	} {
		t.Run(name, func(t *testing.T) {
			c := load(t, "f.toml", sharingSite+postgresAt(enterRemoteSite(t)))
			tc.old(t)
			useCatalog(t, "target", tc.copied)
			target, err := catalog.Open("target")
			must(t, err)
			if tc.closed {
				must(t, target.Close())
			}
			err = c.checkNothingLeftBehind(target)
			must(t, target.Close())
			if tc.want == "" {
				must(t, err)
			} else {
				wantProblem(t, err, tc.want)
				wantProblem(t, err, "run fencefs catalog copy")
			}
			if found := c.Probe(); (len(found) == 1) != (tc.want != "" || tc.copied) {
				t.Errorf("Probe found %v", found)
			}
		})
	}
}

func TestCopyCatalogMakesNoSource(t *testing.T) {
	c := load(t, "f.toml", sharingSite+postgresAt(enterRemoteSite(t)))
	must(t, os.WriteFile("empty.db", nil, 0o600))
	for _, file := range []string{"", "missing.db", "empty.db"} {
		_, err := c.CopyCatalog(file)
		wantProblem(t, err, "there is no SQLite catalog at")
	}
	if found := catalogsIn(t, "."); len(found) != 1 {
		t.Errorf("there is now %q", found)
	}
	useCatalog(t, defaultCatalog, true)
	_, err := c.CopyCatalog("")
	wantProblem(t, err, "refused")
	if sys, _ := openAsRoot(t, load(t, "f.toml", sharingSite)); !bobReads(t, sys) {
		t.Error("the failed copy changed its source")
	}
}
