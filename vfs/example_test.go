package vfs_test

import (
	"fmt"
	"io/fs"
	"log"
	"os"
	"strings"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

func Example() {
	media := afero.NewMemMapFs() // or localfs.New(dir)
	_ = afero.WriteFile(media, "/team/plan.txt", []byte("ship it"), 0o644)
	_ = afero.WriteFile(media, "/board/pay.txt", []byte("private"), 0o644)

	sys, err := vfs.New(policy.Spec{
		Storages: map[string]policy.Storage{"media": {}},
		Users:    map[string]policy.User{"alice": {Mounts: []string{"/media/team"}}},
	}, map[string]afero.Fs{"media": media})
	if err != nil {
		log.Fatal(err)
	}
	alice, err := sys.As("alice")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = sys.Close() }()

	plan, _ := afero.ReadFile(alice, "/media/team/plan.txt")
	fmt.Println(string(plan))
	err = alice.Remove("/media/team/plan.txt")
	fmt.Println(err, os.IsPermission(err))
	_, err = alice.Open("/media/board/pay.txt")
	fmt.Println(err)
	// Output:
	// ship it
	// remove /media/team/plan.txt: permission denied true
	// open /media/board/pay.txt: no such file or directory
}

// exampleSpec lets editors read, add and write in /media/team.
func exampleSpec() policy.Spec {
	return policy.Spec{
		Storages: map[string]policy.Storage{"media": {}},
		Groups: map[string]policy.Group{"editors": {
			Mounts:      []string{"/media/team"},
			Permissions: policy.Permissions{Default: policy.Table{Level: "contribute", Deny: policy.RenameFile}},
		}},
		Users: map[string]policy.User{"alice": {Groups: []string{"editors"}}},
	}
}

func exampleSystem() (*vfs.System, *vfs.FS) {
	media := afero.NewMemMapFs()
	_ = afero.WriteFile(media, "/team/plan.txt", []byte("ship it"), 0o644)
	_ = afero.WriteFile(media, "/board/pay.txt", []byte("private"), 0o644)
	sys, err := vfs.New(exampleSpec(), map[string]afero.Fs{"media": media})
	if err != nil {
		log.Fatal(err)
	}
	alice, err := sys.As("alice")
	if err != nil {
		log.Fatal(err)
	}
	return sys, alice
}

func ExampleSystem_For() {
	sys, _ := exampleSystem()
	carol, err := sys.For(policy.Identity{Name: "carol", Groups: []string{"editors"}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(carol.Copy("/media/team/plan.txt", "/media/team/draft.txt"))
	// Output: <nil>
}

func ExampleSystem_Reload() {
	sys, alice := exampleSystem()
	spec := exampleSpec()
	spec.Storages["media"] = policy.Storage{ReadOnly: true}
	if err := sys.Reload(spec, nil); err != nil {
		log.Fatal(err)
	}
	fmt.Println(alice.Mkdir("/media/team/new", 0o755))
	// Output: mkdir /media/team/new: permission denied
}

func ExampleSystem_SetAudit() {
	sys, alice := exampleSystem()
	sys.SetAudit(func(e vfs.Event) { fmt.Println(e.User, e.Op, e.Path, e.Allowed) }, false)
	_ = alice.Mkdir("/media/team/new", 0o755)
	_ = alice.Remove("/media/team/new")
	// Output:
	// alice addFolder /media/team/new true
	// alice deleteFolder /media/team/new false
}

func ExampleFS_Check() {
	_, alice := exampleSystem()
	decision, err := alice.Check(policy.DeleteFile, "/media/team/plan.txt", "")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(decision.Allowed)
	for _, reason := range decision.Reasons {
		fmt.Println(reason.Right, reason.Path, reason.Allowed, reason.By)
	}
	// Output:
	// false
	// deleteFile /media/team/plan.txt false table
	// writeFolder /media/team true table
}

func ExampleFS_Upload() {
	_, alice := exampleSystem()
	for _, collision := range []vfs.Collision{vfs.Cancel, vfs.Rename, vfs.Cancel} {
		name, err := alice.Upload("", "logo.svg", strings.NewReader("<svg/>"), collision)
		fmt.Printf("%q %v\n", name, err)
	}
	// Output:
	// "/media/team/user_upload/logo.svg" <nil>
	// "/media/team/user_upload/logo_01.svg" <nil>
	// "" upload /media/team/user_upload/logo.svg: file exists
}

func ExampleFS_IOFS() {
	_, alice := exampleSystem()
	fmt.Println(fs.Glob(alice.IOFS(), "media/*/*.txt"))
	// Output: [media/team/plan.txt] <nil>
}

func ExampleFS_Sub() {
	_, alice := exampleSystem()
	team, err := alice.Sub("/media/team")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(afero.Glob(team, "/*"))
	// Output: [/plan.txt] <nil>
}

func ExampleFS_WithScratch() {
	_, alice := exampleSystem()
	editor, err := alice.WithScratch(nil)
	if err != nil {
		log.Fatal(err)
	}
	_ = afero.WriteFile(editor, "/media/team/plan.tmp", []byte("ship it today"), 0o644)
	fmt.Println(editor.Rename("/media/team/plan.tmp", "/media/team/plan.txt"))
	fmt.Println(editor.Rename("/media/team/plan.txt", "/media/team/old.txt"))
	// Output:
	// <nil>
	// rename /media/team/plan.txt /media/team/old.txt: permission denied
}
