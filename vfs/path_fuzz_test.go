package vfs_test

import (
	"strings"
	"testing"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

// FuzzEverySpellingLeadsWhereItsNamesDo reads files that hold their own paths, under any spelling.
func FuzzEverySpellingLeadsWhereItsNamesDo(f *testing.F) {
	readable := map[string]bool{"/s/a/f": true, "/s/a/b/f": true, "/s/a/.../f": true, "/s/a/x/f": false, "/s/ab/f": false, "/s/f": false}
	disk := afero.NewMemMapFs()
	for path := range readable {
		f.Add(path)
		f.Add("/../s/a/./b/..//.." + path[2:] + "/")
		f.Add(".." + strings.TrimPrefix(path, "/s/a"))
		if err := afero.WriteFile(disk, path[2:], []byte(path), 0o644); err != nil {
			f.Fatal(err)
		}
	}
	sys, err := vfs.New(policy.Spec{
		Storages: map[string]policy.Storage{"s": {}},
		Users:    map[string]policy.User{"ann": {Mounts: []string{"/s/a"}}},
		Rules:    []policy.Rule{{Who: []string{"everyone"}, Path: "/s/a/x", Deny: []string{"readFile"}}},
	}, map[string]afero.Fs{"s": disk})
	if err != nil {
		f.Fatal(err)
	}
	f.Cleanup(func() { _ = sys.Close() })
	whole, err := sys.As("ann")
	if err != nil {
		f.Fatal(err)
	}
	part, err := whole.Sub("/s/a")
	if err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, spelling string) {
		var names []string
		for name := range strings.SplitSeq(spelling, "/") {
			if name == ".." {
				names = names[:max(len(names)-1, 0)]
			} else if name != "" && name != "." {
				names = append(names, name)
			}
		}
		for root, view := range map[string]afero.Fs{"": whole, "/s/a": part} {
			meant := root + "/" + strings.Join(names, "/")
			want := readable[meant] && len(spelling) <= 4096 && !strings.Contains(spelling, "\x00")
			if got, err := afero.ReadFile(view, spelling); (err == nil) != want || want && string(got) != meant {
				t.Errorf("%q below %q means %q, and gives %q, %v", spelling, root, meant, got, err)
			}
		}
	})
}
