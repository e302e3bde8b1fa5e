package examples

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

func TestCommentedConfiguration(t *testing.T) {
	const (
		editing  = contribute | policy.DeleteFile
		harmless = view | policy.CopyFile | policy.CopyFolder
		copying  = policy.CopyFile | policy.CopyFolder
	)
	openSite(t, "commented", "").prove(t,
		row{who: "alice", in: "/media/team", may: editing},
		row{who: "alice", in: "/media/home/alice", may: editing},
		row{who: "alice", in: "/media/home/bob", may: nothing},
		row{who: "alice", in: "/media/brand", may: view},
		row{who: "alice", in: "/media/brand", to: "/media/team", may: view | copying},
		row{who: "alice", in: "/media/team/contracts", may: editing &^ (policy.DeleteFile | policy.WriteFile)},
		row{who: "alice", in: "/media/team/launch", may: view},
		row{who: "bob", in: "/archive", may: view},
		row{who: "bob", in: "/media/team", may: nothing},
		row{who: "supplier", in: "/media/inbox", may: policy.AddFile | policy.WriteFolder},
		row{who: "root", in: "/media/team/contracts", may: everything},
		row{who: "root", in: "/archive", to: "/media/team", may: harmless},
		row{who: "guest", in: "/media/brand", may: nothing},
	)
}

func TestCommentedConfigurationHidesNames(t *testing.T) {
	s := openSite(t, "commented", "")
	alice := s.view(t, "alice")
	for name, visible := range map[string]bool{".env": false, "site.key": false, "run.php": false, "site.txt": true} {
		path := "/media/team/" + name
		must(t, os.WriteFile(filepath.Join(s.data, path), nil, 0o644))
		if _, err := afero.ReadFile(alice, path); visible && err != nil || !visible && !os.IsNotExist(err) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestCommentedConfigurationsOtherKeys(t *testing.T) {
	alice := openSite(t, "commented", "").view(t, "alice")
	if path, err := alice.Upload("", "a.txt", strings.NewReader("a"), vfs.Cancel); path != "/media/team/uploads/a.txt" {
		t.Errorf("uploaded to %q, %v", path, err)
	}
	thaw := time.Date(2100, 1, 1, 0, 0, 0, 0, time.UTC)
	if d, err := alice.CheckAt(thaw, policy.WriteFile, "/media/team/launch/date.txt", ""); !d.Allowed {
		t.Errorf("after the freeze: %v, %v", d, err)
	}
	for instance, want := range map[string]bool{"2::": true, "3::": false} {
		if d, err := alice.CheckComponent("Media:watermark:", instance, "edit"); err != nil || d.Allowed != want {
			t.Errorf("watermark %s: %v, %v", instance, d, err)
		}
	}
}
