package examples

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

// typo3Operations is the manual's table: whether an operation needs writeFolder
// beside its own flag, whether it changes its source, and whether it has a target.
var typo3Operations = []struct {
	flag                            policy.Rights
	writeFolder, changes, hasTarget bool
}{
	{policy.AddFile, true, true, false},
	{policy.ReadFile, false, false, false},
	{policy.WriteFile, false, true, false},
	{policy.CopyFile, true, false, true},
	{policy.MoveFile, true, true, true},
	{policy.RenameFile, true, true, false},
	{policy.DeleteFile, true, true, false},
	{policy.AddFolder, true, true, false},
	{policy.ReadFolder, false, false, false},
	{policy.WriteFolder, false, true, false},
	{policy.CopyFolder, true, false, true},
	{policy.MoveFolder, true, true, true},
	{policy.RenameFolder, true, true, false},
	{policy.DeleteFolder, true, true, false},
	{policy.RecursiveDeleteFolder, true, true, false},
}

// typo3User is an editor who holds just these flags.
func typo3User(name string, flags policy.Rights) string {
	switches := strings.ReplaceAll(flags.String(), ",", " = true,") + " = true"
	return fmt.Sprintf("[users.%s]\ngroups = ['editors']\npermissions.default = { level = 'none', %s }\n", name, switches)
}

func TestTYPO3Operations(t *testing.T) {
	const writable, readOnly, outside = "/fileadmin/team", "/fileadmin/brand", "/fileadmin/teamwork"
	for _, op := range typo3Operations {
		t.Run(op.flag.String(), func(t *testing.T) {
			s := openSite(t, "typo3", typo3User("exact", op.flag|when(op.writeFolder, policy.WriteFolder))+
				typo3User("no-flag", onFiles&^op.flag)+typo3User("no-parent", onFiles&^policy.WriteFolder|op.flag))
			rows := []row{
				{who: "no-flag", in: writable, of: op.flag, may: nothing},
				{who: "no-parent", in: writable, of: op.flag, may: when(!op.writeFolder, op.flag)},
			}
			for _, source := range []string{writable, readOnly, outside} {
				for _, target := range []string{writable, readOnly, outside} {
					allowed := (source == writable || source == readOnly && !op.changes) && (target == writable || !op.hasTarget)
					rows = append(rows, row{who: "exact", in: source, to: target + "/empty", of: op.flag, may: when(allowed, op.flag)})
				}
			}
			s.prove(t, rows...)
		})
	}
}

func TestTYPO3Site(t *testing.T) {
	const (
		record = onFiles &^ (policy.CopyFolder | policy.RecursiveDeleteFolder)
		press  = onFiles &^ policy.WriteFile
	)
	openSite(t, "typo3", "").prove(t,
		row{who: "alice", in: "/fileadmin/team", may: record},
		row{who: "alice", in: "/fileadmin/home/alice", may: record},
		row{who: "alice", in: "/fileadmin/home/bob", may: nothing},
		row{who: "alice", in: "/fileadmin/brand", may: reading},
		row{who: "bob", in: "/fileadmin/team", may: record &^ policy.DeleteFile},
		row{who: "bob", in: "/press", may: press},
		row{who: "carol", in: "/fileadmin/brand", may: reading},
		row{who: "carol", in: "/fileadmin/team", may: nothing},
		row{who: "root", in: "/fileadmin/brand", may: everything},

		row{who: "alice", in: "/archive", may: reading},
		row{who: "root", in: "/archive", may: view},
		row{who: "alice", in: "/unlisted", may: record &^ policy.ReadFolder},
		row{who: "root", in: "/unlisted", of: onFiles, may: onFiles &^ (policy.ReadFolder | policy.CopyFolder)},
		row{who: "alice", in: "/tape", may: nothing},
		row{who: "root", in: "/tape", may: nothing},
	)
}

func TestTYPO3DeniedNamesBindAdministrators(t *testing.T) {
	s := openSite(t, "typo3", "")
	root := s.view(t, "root")
	for name, allowed := range map[string]bool{
		"a.php": false, "a.PHP5": false, "a.php.txt": false, "a.phar": false, "a.pl": false, ".htaccess": false,
		"php.txt": true, "a.php2": true, "a.pl.txt": true,
	} {
		path := "/fileadmin/" + name
		err := afero.WriteFile(root, path, nil, 0o644)
		_, missing := os.Stat(filepath.Join(s.data, path))
		if allowed != (err == nil) || allowed != (missing == nil) {
			t.Errorf("%s: %v; on the disk: %v", name, err, missing)
		}
	}
}

func TestTYPO3MountFoldersStay(t *testing.T) {
	s := openSite(t, "typo3", "[users.dan]\nmounts = ['/fileadmin', '/fileadmin/team']\npermissions.default.level = 'manage'")
	dan, before := s.view(t, "dan"), s.snapshot(t)
	for what, err := range map[string]error{
		"rename": dan.Rename("/fileadmin/team", "/fileadmin/crew"),
		"move":   dan.Rename("/fileadmin/team", "/fileadmin/home/team"),
		"delete": dan.RemoveAll("/fileadmin/team"),
	} {
		if !os.IsPermission(err) {
			t.Errorf("%s: %v", what, err)
		}
	}
	if !maps.Equal(s.snapshot(t), before) {
		t.Error("the disk changed")
	}
	must(t, dan.Rename("/fileadmin/brand", "/fileadmin/logos"))
}

func TestTYPO3Uploads(t *testing.T) {
	s := openSite(t, "typo3", "")
	alice, want := s.view(t, "alice"), s.snapshot(t)
	if _, err := alice.Upload("", "brief.txt", strings.NewReader("cancelled"), vfs.Cancel); !os.IsExist(err) {
		t.Errorf("cancel: %v", err)
	}
	s.expect(t, "cancel", want)
	for mode, name := range map[vfs.Collision]string{vfs.Rename: "brief_01.txt", vfs.Replace: "brief.txt"} {
		_, err := alice.Upload("", "brief.txt", strings.NewReader(name), mode)
		must(t, err)
		want["/fileadmin/team/uploads/"+name] = name
	}
	s.expect(t, "rename and replace", want)
}
