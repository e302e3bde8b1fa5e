package vfs_test

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/catalog"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
	"github.com/fencefs/fencefs/vfs/localfs"
)

// crowd returns a million files of 1,000 owners, in folders that branch off at every
// level of sixDeep, and 100,000 shares on them. The file at sixDeep is recorded too,
// with a share for alice's group on the way.
func crowd() (rows []engine.Change, lastID int64) {
	entry := func(parent int64, name string, folder bool, owner string) int64 {
		lastID++
		rows = append(rows, engine.Change{Entry: &engine.EntryRow{ID: lastID, Parent: parent, Name: name, Folder: folder, Owner: owner}})
		return lastID
	}
	way := []int64{entry(0, "s", true, "")}
	for name := range strings.SplitSeq(sixDeep, "/") {
		way = append(way, entry(way[len(way)-1], name, name != path.Base(sixDeep), "bob"))
	}
	shared := []int64{way[2]}
	for i := range 10_000 {
		owner := fmt.Sprint("u", i%1000)
		folder := entry(way[i%7], fmt.Sprint("folder", i), true, owner)
		for j := range 100 {
			if file := entry(folder, fmt.Sprint("file", j), false, owner); j%10 == 0 {
				shared = append(shared, file)
			}
		}
	}
	for i, on := range shared[:100_000] {
		lastID++
		who := []string{"group:staff", fmt.Sprint("user:u", i%1000)}[i%2]
		rows = append(rows, engine.Change{Rule: &engine.RuleRow{
			ID: lastID, On: on, Position: lastID, Who: who, Level: "readFile", Rights: policy.ReadFile, Applies: policy.All,
		}})
	}
	return rows, lastID
}

// BenchmarkCatalog decides one read: on a storage that needs no catalog, with an
// empty catalog, and with a crowded one.
func BenchmarkCatalog(b *testing.B) {
	spec := vfstest.With(vfstest.Spec(vfstest.Everything), vfstest.Deny("/s/a/b", "deleteFile"), hiding("/s/a/private"))
	spec.Groups = map[string]policy.Group{"staff": {}, "editors": {Groups: []string{"staff"}, Mounts: []string{"/s/a"}}}
	spec.Users["alice"] = policy.User{Groups: []string{"editors"}}
	site := vfstest.NewSite(b, localDisk, spec, "s/"+sixDeep)
	for _, size := range []string{"off", "empty", "crowded"} {
		b.Run(size, func(b *testing.B) {
			var filling ledger.Write
			if spec.Storages = (map[string]policy.Storage{"s": {}}); size != "off" {
				spec.Storages["s"] = policy.Storage{Sharing: true, Owners: "manage"}
			}
			if size == "crowded" {
				filling.Changes, filling.LastID = crowd()
			}
			benchmarkAllows(b, spec, filling)
			benchmarkCheck(b, spec, filling, filepath.Join(site.Dir, "s"))
		})
	}
}

func must(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func allowed(yes bool) error {
	if !yes {
		return fs.ErrPermission
	}
	return nil
}

func benchmarkAllows(b *testing.B, spec policy.Spec, filling ledger.Write) {
	p, err := engine.New(spec)
	must(b, err)
	records, err := engine.NewRecords(p, filling.Changes, filling.LastID)
	must(b, err)
	alice, err := p.User("alice")
	must(b, err)
	alice, req := alice.WithRecords(records), engine.Request{Op: policy.ReadFile, Path: "/s/" + sixDeep, At: time.Now()}
	measure(b, "Allows", func() error { return allowed(alice.Allows(req)) })
}

func benchmarkCheck(b *testing.B, spec policy.Spec, filling ledger.Write, dir string) {
	var options []vfs.Option
	if spec.Storages["s"].Sharing {
		opened, err := catalog.Open(filepath.Join(b.TempDir(), "catalog.db"))
		must(b, err)
		store := storeOf(opened)
		must(b, errors.Join(store.Lock(), vfstest.Err(store.Write(filling)), store.Unlock()))
		options = append(options, vfs.WithCatalog(opened))
	}
	backing, err := localfs.New(dir)
	must(b, err)
	start := time.Now()
	system, err := vfs.New(spec, map[string]afero.Fs{"s": backing}, options...)
	must(b, err)
	defer func() { must(b, system.Close()) }()
	if took := time.Since(start); len(filling.Changes) > 0 {
		filling.Changes = nil
		var memory runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&memory)
		fmt.Printf("loaded in %v; %d MB of heap in use\n", took.Round(time.Millisecond), memory.HeapAlloc/1e6)
	}
	alice, err := system.As("alice")
	must(b, err)
	measure(b, "Check", func() error {
		decision, err := alice.Check(policy.ReadFile, "/s/"+sixDeep, "")
		return errors.Join(err, allowed(decision.Allowed))
	})
}
