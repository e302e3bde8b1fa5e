package access_test

import (
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/access"
	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// report covers the folders of the storage s, for the spec's users unless some are given.
func report(t *testing.T, spec policy.Spec, folders []string, users ...string) *access.Report {
	t.Helper()
	storage := afero.NewMemMapFs()
	for _, folder := range folders {
		must(t, storage.MkdirAll(folder, 0o755))
	}
	spec.Storages = map[string]policy.Storage{"s": {Fold: policy.FoldNone}}
	sys, err := vfs.New(spec, map[string]afero.Fs{"s": storage})
	must(t, err)
	defer func() { must(t, sys.Close()) }()
	if users == nil {
		users = append(slices.Sorted(maps.Keys(spec.Users)), policy.Guest)
	}
	r, err := access.New(sys, access.Query{Path: "/", Depth: 2, Users: users, At: time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)})
	must(t, err)
	return r
}

func mounting(level string, mounts ...string) policy.User {
	return policy.User{Mounts: mounts, Permissions: policy.Permissions{Default: policy.Table{Level: level}}}
}

// crowd gives each user a home, and all of them view on /s/open, which has the other folders.
func crowd(t *testing.T, users, folders int) *access.Report {
	t.Helper()
	spec := policy.Spec{
		Users: map[string]policy.User{},
		Rules: []policy.Rule{{Who: []string{"everyone"}, Path: "/s/open", Allow: []string{"view"}, Stop: true}},
	}
	var names []string
	for i := range users {
		name := fmt.Sprintf("u%03d", i)
		spec.Users[name], names = mounting("manage", "/s/home/{user}", "/s/open"), append(names, "/home/"+name)
	}
	for i := range folders {
		names = append(names, fmt.Sprintf("/open/f%03d", i))
	}
	return report(t, spec, names)
}
