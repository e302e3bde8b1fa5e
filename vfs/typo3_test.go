package vfs_test

import (
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/minio/minio-go/v7"
	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/loopback"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
	"github.com/fencefs/fencefs/vfs/localfs"
	"github.com/fencefs/fencefs/vfs/s3fs"
	"github.com/fencefs/fencefs/vfs/sftpfs"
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

// typo3Storage holds the tree for the rows, one after the other.
type typo3Storage struct {
	// guarded is given to the system, and raw puts back what a row has changed.
	guarded, raw afero.Fs
	// read does without the driver under test.
	read func(*testing.T) modelTree
}

func TestTYPO3Decisions(t *testing.T) {
	rows := typo3Rows(t)
	for name, open := range map[string]func(*testing.T) typo3Storage{
		"localfs": typo3OnDisk, "MemMapFs": typo3InMemory, "s3fs": typo3OnS3, "sftpfs": typo3OverSFTP,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			rows := rows
			if (name == "s3fs" || name == "sftpfs") && !vfstest.Thorough() {
				rows = slices.Clone(rows)
				rand.New(rand.NewPCG(1, 2)).Shuffle(len(rows), reflect.Swapper(rows))
				rows = rows[:len(rows)/10]
			}
			open(t).replay(t, rows)
		})
	}
}

func (s typo3Storage) replay(t *testing.T, rows []typo3Row) {
	start, spec := typo3Tree(), policy.Spec{Storages: map[string]policy.Storage{"s": {}}}
	sys, err := vfs.New(spec, map[string]afero.Fs{"s": s.guarded})
	typo3Must(t, err)
	defer func() { typo3Must(t, sys.Close()) }()
	s.replant(t, s.read(t), start)
	for _, row := range rows {
		spec.Users = map[string]policy.User{"alice": row.user}
		typo3Must(t, sys.Reload(spec, nil))
		alice, err := sys.As("alice")
		typo3Must(t, err)
		row.try(t, alice, start)
		want, got := start, s.read(t)
		if row.allowed {
			want = row.step.after(start)
		}
		if wrong := got.differences(want); len(wrong) > 0 {
			t.Errorf("%s: the storage is wrong at %v", row.line, wrong)
		}
		s.replant(t, got, start)
	}
	t.Logf("%d rows", len(rows))
}

// replant changes only the entries in which the storage differs from want.
func (s typo3Storage) replant(t *testing.T, got, want modelTree) {
	changed := got.differences(want)
	for _, p := range slices.Backward(changed) {
		if _, there := got[p]; there {
			typo3Must(t, s.raw.Remove(strings.TrimPrefix(p, "/s")))
		}
	}
	for _, p := range changed {
		if e, wanted := want[p]; e.folder {
			typo3Must(t, s.raw.Mkdir(strings.TrimPrefix(p, "/s"), 0o755))
		} else if wanted {
			typo3Must(t, afero.WriteFile(s.raw, strings.TrimPrefix(p, "/s"), []byte(e.content), 0o644))
		}
	}
}

func typo3Must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func typo3InMemory(t *testing.T) typo3Storage {
	disk := modelPlant(t, "", modelTree{"/s": {folder: true}})
	return typo3Storage{guarded: disk.tops["s"], raw: disk.tops["s"], read: disk.read}
}

func typo3InFolder(t *testing.T, open func(dir string) (afero.Fs, error)) typo3Storage {
	disk := modelPlant(t, t.TempDir(), modelTree{"/s": {folder: true}})
	backing, dir := disk.locate("/s")
	guarded, err := open(dir)
	typo3Must(t, err)
	return typo3Storage{guarded: guarded, raw: afero.NewBasePathFs(backing, dir), read: disk.read}
}

func typo3OnDisk(t *testing.T) typo3Storage { return typo3InFolder(t, localfs.New) }

func typo3OverSFTP(t *testing.T) typo3Storage {
	server := loopback.SSH(t)
	return typo3InFolder(t, func(dir string) (afero.Fs, error) {
		return sftpfs.New(sftpfs.Options{Host: server.Address, User: server.User, Path: dir, KeyFile: server.KeyFile, HostKey: server.HostKey})
	})
}

func typo3OnS3(t *testing.T) typo3Storage {
	server := loopback.S3(t)
	storage, err := s3fs.New(s3fs.Options{
		Endpoint: "http://" + server.Address, Bucket: server.Bucket, Region: "us-east-1",
		AccessKey: server.AccessKey, SecretKey: server.SecretKey, Spool: filepath.Join(t.TempDir(), "spool"),
	})
	typo3Must(t, err)
	contents := map[string]string{} // by ETag, so that one listing tells what the bucket holds
	return typo3Storage{guarded: storage, raw: storage, read: func(t *testing.T) modelTree {
		tree := modelTree{"/s": {folder: true}}
		for object := range server.Client.ListObjectsIter(t.Context(), server.Bucket, minio.ListObjectsOptions{Recursive: true}) {
			typo3Must(t, object.Err)
			for folder := path.Dir("/s/" + object.Key); folder != "/"; folder = path.Dir(folder) {
				tree[folder] = modelEntry{folder: true}
			}
			if strings.HasSuffix(object.Key, "/") {
				continue
			}
			if _, known := contents[object.ETag]; !known {
				body, err := server.Client.GetObject(t.Context(), server.Bucket, object.Key, minio.GetObjectOptions{})
				typo3Must(t, err)
				content, err := io.ReadAll(body)
				typo3Must(t, errors.Join(err, body.Close()))
				contents[object.ETag] = string(content)
			}
			tree["/s/"+object.Key] = modelEntry{content: contents[object.ETag]}
		}
		return tree
	}}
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
