package vfs_test

import (
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

// typo3Row is one recorded decision, with its paths placed in the storage s.
type typo3Row struct {
	line    string
	user    policy.User
	op      policy.Rights
	step    modelStep
	target  string
	allowed bool
}

var typo3Verbs = map[policy.Rights]string{
	policy.AddFile: "create", policy.ReadFile: "read", policy.WriteFile: "write", policy.CopyFile: "copy",
	policy.MoveFile: "move", policy.RenameFile: "move", policy.DeleteFile: "remove",
	policy.AddFolder: "mkdir", policy.ReadFolder: "list", policy.CopyFolder: "copy", policy.MoveFolder: "move",
	policy.RenameFolder: "move", policy.DeleteFolder: "remove", policy.RecursiveDeleteFolder: "removeAll",
}

func typo3Rows(t *testing.T) []typo3Row {
	dir := os.Getenv("FENCEFS_CONFORMANCE_DIR")
	if dir == "" {
		t.Skip("FENCEFS_CONFORMANCE_DIR does not name the recorded decisions")
	}
	data, err := os.ReadFile(filepath.Join(dir, "typo3-decisions.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	lines := strings.Split(strings.TrimSpace(string(data)), "\n")
	if len(lines) < 2 || lines[0] != "flags\tmounts\top\tsrc\tdst\ttypo3\texpected" {
		t.Fatalf("want a known header and rows; the file starts with %q", lines[0])
	}
	var rows []typo3Row
	for _, line := range lines[1:] {
		rows = append(rows, typo3Parse(t, line))
	}
	return rows
}

func typo3Parse(t *testing.T, line string) typo3Row {
	cells := strings.Split(line, "\t")
	flags, mounts, op, src, dst, expected := cells[0], cells[1], cells[2], cells[3], cells[4], cells[6]
	row := typo3Row{line: line, allowed: expected == "1"}
	table := &row.user.Permissions.Default
	if table.Level = "none"; flags != "-" {
		if err := table.Allow.UnmarshalText([]byte(flags)); err != nil {
			t.Fatal(err)
		}
	}
	for mount := range strings.SplitSeq(mounts, ",") {
		switch folder, mode, _ := strings.Cut(mount, ":"); mode {
		case "rw":
			row.user.Mounts = append(row.user.Mounts, path.Join("/s", folder))
		case "ro":
			row.user.ReadOnlyMounts = append(row.user.ReadOnlyMounts, path.Join("/s", folder))
		}
	}
	if err := row.op.UnmarshalText([]byte(op)); err != nil {
		t.Fatal(err)
	}
	row.step = modelStep{verb: typo3Verbs[row.op], path: path.Join("/s", src), to: "new content"}
	if dst != "-" {
		row.target = path.Join("/s", dst)
		row.step.to = row.target
	}
	return row
}

func typo3Tree() modelTree {
	tree := modelTree{"/s": {folder: true}}
	for folder := range strings.FieldsSeq("a a/sub a/empty ab b b/sub b/empty c c/sub") {
		if tree["/s/"+folder] = (modelEntry{folder: true}); path.Base(folder) != "empty" {
			tree["/s/"+folder+"/f.txt"] = modelEntry{content: "in " + folder}
		}
	}
	return tree
}

func TestTYPO3Decisions(t *testing.T) {
	rows, start := typo3Rows(t), typo3Tree()
	modelOnEachDriver(t, func(t *testing.T, dir string) {
		disk := modelPlant(t, dir, start)
		for _, row := range rows {
			alice, closeAll := disk.guard(t, policy.Spec{
				Storages: map[string]policy.Storage{"s": {}},
				Users:    map[string]policy.User{"alice": row.user},
			})
			row.try(t, alice, start)
			closeAll()
			want, got := start, disk.read(t)
			if row.allowed {
				want = row.step.after(start)
			}
			if wrong := got.differences(want); len(wrong) > 0 {
				t.Errorf("%s: the storage is wrong at %v", row.line, wrong)
			}
			if len(got.differences(start)) > 0 {
				disk = modelPlant(t, dir, start)
			}
		}
		t.Logf("%d rows", len(rows))
	})
}

func (row typo3Row) try(t *testing.T, alice *vfs.FS, tree modelTree) {
	if d, err := alice.Check(row.op, row.step.path, row.target); err != nil || d.Allowed != row.allowed {
		t.Errorf("%s: Check gives %s, %v", row.line, d, err)
	}
	out, err := row.step.run(alice)
	reads := row.op == policy.ReadFile || row.op == policy.ReadFolder
	switch {
	case row.allowed && (err != nil || reads && out != typo3Contents(tree, row.step.path)):
		t.Errorf("%s: the operation gives %q, %v", row.line, out, err)
	case row.allowed || os.IsPermission(err) || reads && os.IsNotExist(err):
	case err != nil || row.op != policy.ReadFolder || !row.onlyLeadsDown(out):
		t.Errorf("%s: the operation gives %q, %v; want a refusal", row.line, out, err)
	}
}

func typo3Contents(tree modelTree, p string) string {
	var names []string
	for _, inside := range tree.below(p) {
		if path.Dir(inside) == p {
			names = append(names, path.Base(inside))
		}
	}
	return tree[p].content + strings.Join(names, " ")
}

// onlyLeadsDown reports whether a listing shows nothing but the way to mounts,
// which is how a folder above one is refused.
func (row typo3Row) onlyLeadsDown(listing string) bool {
	mounts := slices.Concat(row.user.Mounts, row.user.ReadOnlyMounts)
	for name := range strings.FieldsSeq(listing) {
		if !slices.ContainsFunc(mounts, func(m string) bool { return modelWithin(m, row.step.path+"/"+name) }) {
			return false
		}
	}
	return listing != ""
}
