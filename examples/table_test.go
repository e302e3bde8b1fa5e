package examples

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

// In these tables a right stands for the operation of its name.
const (
	nothing    policy.Rights = 0
	everything               = policy.Administer<<1 - 1
	onFiles                  = policy.ReadMetadata - 1 // TYPO3's fifteen
	reading                  = policy.ReadFile | policy.ReadFolder

	view       = reading | policy.ReadMetadata | policy.DownloadFolder
	contribute = view | policy.AddFile | policy.AddFolder | policy.WriteFile | policy.RenameFile | policy.CopyFile |
		policy.CopyFolder | policy.WriteFolder | policy.WriteMetadata | policy.Comment | policy.Moderate
	manage = everything &^ policy.Administer
)

// row is one line of a permission table. It has a cell for each operation.
type row struct {
	who string // as site.view takes it
	in  string // the folder in which the operations are tried
	// may are the operations that must work. The others must be refused.
	may policy.Rights
	// of, if set, narrows the row to some operations.
	of policy.Rights
	// to is the folder that copies and moves go to, if not a subfolder of in.
	to string
}

type operation struct {
	right        policy.Rights
	path, target string
}

func (r row) operations() []operation {
	file, full, empty := r.in+"/file.txt", r.in+"/full", r.in+"/empty"
	all := []operation{
		{policy.ReadFolder, r.in, ""},
		{policy.ReadFile, file, ""},
		{policy.WriteFile, file, ""},
		{policy.WriteFolder, r.in, ""},
		{policy.AddFile, r.in + "/new.txt", ""},
		{policy.AddFolder, r.in + "/new", ""},
		{policy.CopyFile, file, r.to + "/new.txt"},
		{policy.CopyFolder, full, r.to + "/new"},
		{policy.MoveFile, file, r.to + "/new.txt"},
		{policy.MoveFolder, full, r.to + "/new"},
		{policy.RenameFile, file, r.in + "/new.txt"},
		{policy.RenameFolder, full, r.in + "/new"},
		{policy.DeleteFile, file, ""},
		{policy.DeleteFolder, empty, ""},
		{policy.RecursiveDeleteFolder, full, ""},
		{policy.WriteMetadata, file, ""},
		{policy.ReadMetadata, file, ""},
		// For these, only Check is asked.
		{policy.DownloadFolder, r.in, ""},
		{policy.Comment, file, ""},
		{policy.Moderate, file, ""},
		{policy.Share, r.in, ""},
		{policy.Administer, r.in, ""},
	}
	return slices.DeleteFunc(all, func(op operation) bool { return r.of != 0 && !r.of.Has(op.right) })
}

const oldText, newText = "old", "new"

// fixtures are the entries that the operations work on.
func (r row) fixtures() tree {
	entries := tree{r.in + "/file.txt": oldText, r.in + "/full/inner.txt": oldText}
	for _, folder := range []string{r.to, r.in + "/empty", r.in + "/full"} {
		for ; folder != "/"; folder = path.Dir(folder) {
			entries[folder] = isFolder
		}
	}
	return entries
}

func (op operation) do(view *vfs.FS) error {
	switch op.right {
	case policy.ReadFolder:
		entries, err := afero.ReadDir(view, op.path)
		if err == nil && !slices.ContainsFunc(entries, func(e fs.FileInfo) bool { return e.Name() == "file.txt" }) {
			return fs.ErrPermission // it showed only the way down to another folder
		}
		return err
	case policy.ReadFile:
		content, err := afero.ReadFile(view, op.path)
		if err == nil && string(content) != oldText {
			return fmt.Errorf("read %q", content)
		}
		return err
	case policy.WriteFile, policy.AddFile:
		return afero.WriteFile(view, op.path, []byte(newText), 0o644)
	case policy.WriteFolder:
		return view.Chmod(op.path, 0o775)
	case policy.AddFolder:
		return view.Mkdir(op.path, 0o755)
	case policy.CopyFile, policy.CopyFolder:
		return view.Copy(op.path, op.target)
	case policy.MoveFile, policy.MoveFolder, policy.RenameFile, policy.RenameFolder:
		return view.Rename(op.path, op.target)
	case policy.DeleteFile, policy.DeleteFolder:
		return view.Remove(op.path)
	case policy.RecursiveDeleteFolder:
		return view.RemoveAll(op.path)
	case policy.WriteMetadata:
		return refusalOnly(view.Setxattr(op.path, "user.note", []byte(newText), 0))
	case policy.ReadMetadata:
		_, err := view.Getxattr(op.path, "user.note")
		return refusalOnly(err)
	}
	return errors.ErrUnsupported
}

// refusalOnly passes over an attribute that is not set, and a disk that keeps none.
func refusalOnly(err error) error {
	if isRefusal(err) {
		return err
	}
	return nil
}

// result is what the storages must hold once the operation has worked.
func (op operation) result(before tree) tree {
	const removing = policy.MoveFile | policy.MoveFolder | policy.RenameFile | policy.RenameFolder |
		policy.DeleteFile | policy.DeleteFolder | policy.RecursiveDeleteFolder
	after := maps.Clone(before)
	switch op.right {
	case policy.WriteFile, policy.AddFile:
		after[op.path] = newText
	case policy.AddFolder:
		after[op.path] = isFolder
	}
	for name, content := range before {
		if !strings.HasPrefix(name+"/", op.path+"/") {
			continue
		}
		if op.target != "" {
			after[op.target+name[len(op.path):]] = content
		}
		if removing.Has(op.right) {
			delete(after, name)
		}
	}
	return after
}

func isRefusal(err error) bool {
	return os.IsPermission(err) || os.IsNotExist(err) || errors.Is(err, syscall.EROFS)
}

// prove tries every cell. Check and the operation must both agree with the row,
// and the disk must show the allowed operations and none of the refused.
func (s site) prove(t *testing.T, rows ...row) {
	t.Helper()
	state := s.snapshot(t)
	for _, r := range rows {
		r.to = cmp.Or(r.to, r.in+"/target")
		before := maps.Clone(state)
		maps.Copy(before, r.fixtures())
		s.change(t, state, before)
		s.proveRow(t, r, before)
		state = before
	}
}

func (s site) proveRow(t *testing.T, r row, before tree) {
	t.Helper()
	view := s.view(t, r.who)
	for _, op := range r.operations() {
		cell := fmt.Sprintf("%s: %s %s %s", r.who, op.right, op.path, op.target)
		allowed := r.may.Has(op.right)
		decision, err := view.Check(op.right, op.path, op.target)
		if err != nil || decision.Allowed != allowed {
			t.Fatalf("%s: want allowed = %t, but Check says %v, %v", cell, allowed, decision, err)
		}
		if !(onFiles | policy.ReadMetadata | policy.WriteMetadata).Has(op.right) {
			continue
		}
		if err := op.do(view); allowed && err != nil || !allowed && !isRefusal(err) {
			t.Fatalf("%s: want allowed = %t, got %v", cell, allowed, err)
		}
		if after := op.result(before); allowed && !maps.Equal(after, before) {
			s.expect(t, cell, after)
			s.change(t, after, before)
		}
	}
	s.expect(t, r.who+" in "+r.in, before)
}

func (s site) expect(t *testing.T, after string, want tree) {
	t.Helper()
	if got := s.snapshot(t); !maps.Equal(got, want) {
		t.Fatalf("after %s the disk has %q and lacks %q", after, got.without(want), want.without(got))
	}
}

// when returns rights if the condition holds, and nothing if not.
func when(condition bool, rights policy.Rights) policy.Rights {
	if condition {
		return rights
	}
	return nothing
}
