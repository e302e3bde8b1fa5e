package vfs_test

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"reflect"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

// guardedUse is one way to call a method, on the entry of that name in guardedTree.
type guardedUse struct {
	method, entry string
	needs         policy.Rights
	act           func(v *vfs.FS, p string) error
}

func guardedUses() []guardedUse {
	const (
		parent   = policy.WriteFolder
		addFile  = policy.AddFile | parent
		hardLink = addFile | policy.ReadFile | policy.WriteFile | policy.CopyFile | policy.DeleteFile
		own      = "/s/app/own/"
	)
	then := time.Unix(1e9, 0)
	opening := func(flag int) func(*vfs.FS, string) error {
		return func(v *vfs.FS, p string) error { return vfstest.Err(v.OpenFile(p, flag, 0o644)) }
	}
	uses := []guardedUse{
		{"Stat", "file", 0, func(v *vfs.FS, p string) error { return vfstest.Err(v.Stat(p)) }},
		{"LstatIfPossible", "link", 0, func(v *vfs.FS, p string) error { _, _, err := v.LstatIfPossible(p); return err }},
		{"ReadlinkIfPossible", "link", 0, func(v *vfs.FS, p string) error { return vfstest.Err(v.ReadlinkIfPossible(p)) }},
		{"Usage", "file", 0, func(v *vfs.FS, p string) error { return vfstest.Err(v.Usage(p)) }},
		{"Sub", "empty", 0, func(v *vfs.FS, p string) error { return vfstest.Err(v.Sub(p)) }},
		{"Chown", "file", 0, func(v *vfs.FS, p string) error { return v.Chown(p, os.Getuid(), -1) }},
		{"Listxattr", "file", 0, func(v *vfs.FS, p string) error { return vfstest.Err(v.Listxattr(p)) }},
		{"Open", "file", policy.ReadFile, func(v *vfs.FS, p string) error { return vfstest.Err(v.Open(p)) }},
		{"Open", "empty", policy.ReadFolder, func(v *vfs.FS, p string) error { return vfstest.Err(v.Open(p)) }},
		{"IOFS", "file", policy.ReadFile, func(v *vfs.FS, p string) error { return vfstest.Err(fs.ReadFile(v.IOFS(), path.Clean(p)[1:])) }},
		{"OpenFile", "file", policy.WriteFile, opening(os.O_WRONLY | os.O_APPEND)},
		{"OpenFile", "file", policy.ReadFile | policy.WriteFile, opening(os.O_RDWR)},
		{"OpenFile", "file", policy.ReadFile | policy.WriteFile, opening(os.O_RDONLY | os.O_TRUNC)},
		{"OpenFile", "new", addFile, opening(os.O_RDONLY | os.O_CREATE)},
		{"Create", "file", policy.WriteFile, func(v *vfs.FS, p string) error { return vfstest.Err(v.Create(p)) }},
		{"Create", "new", addFile, func(v *vfs.FS, p string) error { return vfstest.Err(v.Create(p)) }},
		{"Truncate", "file", policy.WriteFile, func(v *vfs.FS, p string) error { return v.Truncate(p, 1) }},
		{"Chmod", "file", policy.WriteFile, func(v *vfs.FS, p string) error { return v.Chmod(p, 0o700) }},
		{"Chmod", "empty", policy.WriteFolder, func(v *vfs.FS, p string) error { return v.Chmod(p, 0o700) }},
		{"Chtimes", "file", policy.WriteFile, func(v *vfs.FS, p string) error { return v.Chtimes(p, then, then) }},
		{"Lchtimes", "link", policy.WriteFile, func(v *vfs.FS, p string) error { return v.Lchtimes(p, then, then) }},
		{"Mkdir", "new", policy.AddFolder | parent, func(v *vfs.FS, p string) error { return v.Mkdir(p, 0o755) }},
		{"MkdirAll", "new/new", policy.AddFolder | parent, func(v *vfs.FS, p string) error { return v.MkdirAll(p, 0o755) }},
		{"SymlinkIfPossible", "new", addFile, func(v *vfs.FS, p string) error { return v.SymlinkIfPossible("file", p) }},
		{"Remove", "file", policy.DeleteFile | parent, (*vfs.FS).Remove},
		{"Remove", "empty", policy.DeleteFolder | parent, (*vfs.FS).Remove},
		{"Unlink", "link", policy.DeleteFile | parent, (*vfs.FS).Unlink},
		{"Rmdir", "empty", policy.DeleteFolder | parent, (*vfs.FS).Rmdir},
		{"RemoveAll", "file", policy.DeleteFile | parent, (*vfs.FS).RemoveAll},
		{"RemoveAll", "own", policy.RecursiveDeleteFolder | parent, (*vfs.FS).RemoveAll},
		{"Rename", "file", policy.RenameFile | parent, func(v *vfs.FS, p string) error { return v.Rename(p, p+"2") }},
		{"Rename", "own", policy.RenameFolder | parent, func(v *vfs.FS, p string) error { return v.Rename(p, p+"2") }},
		{"Rename", "empty", policy.MoveFolder | parent, func(v *vfs.FS, p string) error { return v.Rename(p, own+"new") }},
		{"Rename", "file", policy.MoveFile | policy.WriteFile | parent, func(v *vfs.FS, p string) error { return v.Rename(own+"f", p) }},
		{"Copy", "empty", policy.CopyFolder | parent, func(v *vfs.FS, p string) error { return v.Copy(p, own+"new") }},
		{"Copy", "file", policy.CopyFile | policy.WriteFile | parent, func(v *vfs.FS, p string) error { return v.Copy(own+"f", p) }},
		{"Upload", "new", addFile, func(v *vfs.FS, p string) error {
			return vfstest.Err(v.Upload(path.Dir(p), path.Base(p), strings.NewReader("x"), vfs.Cancel))
		}},
		{"OpenUnnamed", "empty", addFile, func(v *vfs.FS, p string) error { return vfstest.Err(v.OpenUnnamed(p, os.O_RDWR, 0o644)) }},
		{"Publish", "new", addFile, func(v *vfs.FS, p string) error {
			f, err := v.OpenUnnamed(own, os.O_WRONLY, 0o644)
			if err != nil {
				return err
			}
			defer func() { _ = f.Close() }()
			return v.Publish(f, p)
		}},
		{"Find", "empty", policy.ReadFolder, func(v *vfs.FS, p string) error {
			for _, err := range v.Find(p, vfs.Query{}) {
				return err
			}
			return nil
		}},
		{"Zip", "empty", policy.DownloadFolder | policy.ReadFolder, func(v *vfs.FS, p string) error { return v.Zip(p, io.Discard) }},
		{"Shares", "file", 0, func(v *vfs.FS, p string) error { return vfstest.Err(v.Shares(p, true)) }},
		{"Owner", "file", policy.ReadMetadata, func(v *vfs.FS, p string) error { return vfstest.Err(v.Owner(p)) }},
		{"Getxattr", "file", policy.ReadMetadata, func(v *vfs.FS, p string) error { return vfstest.Err(v.Getxattr(p, "user.k")) }},
		{"Setxattr", "file", policy.WriteMetadata, func(v *vfs.FS, p string) error { return v.Setxattr(p, "user.k", nil, 0) }},
		{"Removexattr", "file", policy.WriteMetadata, func(v *vfs.FS, p string) error { return v.Removexattr(p, "user.k") }},
	}
	for _, pair := range []struct {
		method string
		needs  policy.Rights
		act    func(v *vfs.FS, from, to string) error
	}{
		{"Rename", policy.MoveFile | parent, (*vfs.FS).Rename},
		{"RenameNoReplace", policy.MoveFile | parent, (*vfs.FS).RenameNoReplace},
		{"Copy", policy.CopyFile | parent, (*vfs.FS).Copy},
		{"Link", hardLink, (*vfs.FS).Link},
	} {
		uses = append(uses,
			guardedUse{pair.method, "file", pair.needs, func(v *vfs.FS, p string) error { return pair.act(v, p, own+"new") }},
			guardedUse{pair.method, "new", pair.needs, func(v *vfs.FS, p string) error { return pair.act(v, own+"f", p) }})
	}
	return uses
}

func guardedTree(dirs ...string) (tree []string) {
	for _, dir := range dirs {
		tree = append(tree, dir+"/file", dir+"/empty/", dir+"/own/f", dir+"/link => file")
	}
	return tree
}

func guardedSpec(rights policy.Rights) policy.Spec {
	spec := vfstest.Spec(rights, "/s/app")
	spec.Storages["s"] = policy.Storage{HardLinks: true}
	return spec
}

func TestEveryMethodOfFSIsAccountedFor(t *testing.T) {
	known := []string{ // these reach no storage, or only to explain
		"Name", "OnReload", "StorageOf", "UploadFolder", "WithProcess", "WithProgress", "WithRefusalHook", "WithScratch",
		"WithDeleted",
		"Check", "CheckAt", "CheckComponent",
		"Collections", // shows only the user's own: see TestCollectionsAreInvisibleToOthers
	}
	for _, use := range guardedUses() {
		known = append(known, use.method)
	}
	for method := range recordUses(0) {
		known = append(known, method)
	}
	for method := range noteUses(0) {
		known = append(known, method)
	}
	for method := range reflect.TypeFor[*vfs.FS]().Methods() {
		if !slices.Contains(known, method.Name) {
			t.Errorf("FS.%s is not shown to be guarded; add it to guardedUses", method.Name)
		}
	}
}

// recordUses calls each method that changes the catalog. The site has the share id
// on /s/team, and the collection "best" with the asset f.
func recordUses(id int64) map[string]func(*vfs.FS) error {
	share := vfs.Share{ID: id, Path: "/s/team", Who: "everyone", Level: "view"}
	return map[string]func(*vfs.FS) error{
		"AddShare":             func(v *vfs.FS) error { return vfstest.Err(v.AddShare(share)) },
		"ChangeShare":          func(v *vfs.FS) error { return vfstest.Err(v.ChangeShare(share)) },
		"MoveShare":            func(v *vfs.FS) error { return v.MoveShare(id, 0) },
		"RemoveShare":          func(v *vfs.FS) error { return v.RemoveShare(id) },
		"SetOwner":             func(v *vfs.FS) error { return v.SetOwner("/s/team", "bob") },
		"TransferOwnership":    func(v *vfs.FS) error { return vfstest.Err(v.TransferOwnership("/", "alice", "bob")) },
		"CreateCollection":     func(v *vfs.FS) error { return v.CreateCollection("new") },
		"RenameCollection":     func(v *vfs.FS) error { return v.RenameCollection("best", "new") },
		"DeleteCollection":     func(v *vfs.FS) error { return v.DeleteCollection("best") },
		"AddToCollection":      func(v *vfs.FS) error { return vfstest.Err(v.AddToCollection("best", "/s/team/sub/g")) },
		"RemoveFromCollection": func(v *vfs.FS) error { return v.RemoveFromCollection("best", "f") },
	}
}

func TestNoMethodChangesRecordsWithViewAlone(t *testing.T) {
	for method := range recordUses(0) {
		t.Run(method, func(t *testing.T) {
			s := newTeam(t, teamSpec())
			id := s.grant("alice", "/s/team", "guest", "view")
			s.collect("alice", "best", "/s/team/f")
			s.grant("alice", "/@collections/best", "guest", "view")
			act, before := recordUses(id)[method], s.records()
			if err := act(s.View("guest")); !os.IsPermission(err) && !errors.Is(err, fs.ErrNotExist) || s.records() != before {
				t.Fatalf("guest got %v, and left the records\n%s", err, s.records())
			}
			s.OK(act(s.View("root")))
		})
	}
}

func TestNothingInnerIsPromotedOrExported(t *testing.T) {
	for _, typ := range []reflect.Type{reflect.TypeFor[vfs.FS](), reflect.TypeFor[vfs.File](), reflect.TypeFor[vfs.System]()} {
		for field := range typ.Fields() {
			if field.Anonymous || field.IsExported() {
				t.Errorf("%s lets callers reach its field %s", typ, field.Name)
			}
		}
	}
}

func TestEveryMethodNeedsExactlyItsRights(t *testing.T) {
	onLinux(t)
	for _, use := range guardedUses() {
		t.Run(use.method+" "+use.entry, func(t *testing.T) {
			s := vfstest.NewSite(t, localDisk, guardedSpec(0), guardedTree("s/app")...)
			needAttributes(t, s.View("root").Setxattr("/s/app/file", "user.k", []byte("v"), 0))
			v, mentions := explaining(t, s.View("alice"))
			for right := policy.AddFile; right <= policy.Administer; right <<= 1 {
				if use.needs.Has(right) {
					s.OK(s.Reload(guardedSpec(vfstest.Everything&^right), nil))
					s.Fails(syscall.EACCES, func() error { return use.act(v, "/s/app/"+use.entry) })
					mentions(right.String())
				}
			}
			s.OK(s.Reload(guardedSpec(use.needs|policy.Comment), nil)) // some right, to make entries visible
			s.OK(use.act(v, "/s/app/"+use.entry))
		})
	}
}

// Each way out is tried on entries that exist and on ones that do not, and the
// answers must not tell them apart.
func TestNoMethodLeavesTheMount(t *testing.T) {
	onLinux(t)
	spec := vfstest.With(guardedSpec(vfstest.Everything), hiding("/s/app/denied"))
	for _, b := range []vfstest.Backend{localDisk, vfstest.BasePath} {
		s := vfstest.NewSite(t, b, spec, guardedTree("s/app", "s/app-secret", "s/app/denied", "s/app/.fencefs-x", "t")...)
		s.Plant("s/app/sibling => ../app-secret", "s/app/inner => denied", "s/app/out => ../../t", "s/app/absolute => "+s.Dir+"/t")
		v, before := s.View("alice"), s.Tree()
		for _, dir := range []string{
			"/s/app-secret", "/s/app/../app-secret", "/s/app/denied", "/s/app/.fencefs-x", "/t", "/../t", "/unknown",
			"/s/app/sibling", "/s/app/inner", "/s/app/out", "/s/app/absolute",
		} {
			for _, use := range guardedUses() {
				if use.method == "Publish" && !b.MakesLinks {
					continue
				}
				errno := syscall.EACCES
				err := use.act(v, dir+"/"+use.entry)
				if os.IsNotExist(err) {
					errno = syscall.ENOENT
				}
				if err == nil {
					t.Fatalf("%s: %s reached %s/%s", b.Name, use.method, dir, use.entry)
				}
				s.Is(errno, err)
				s.Is(errno, use.act(v, dir+"/missing/"+use.entry))
			}
			s.Holds(before...)
		}
	}
}

// handleUses calls each method of File that reads or changes something.
func handleUses() (reads, writes, lists map[string]func(*vfs.File) error) {
	reads = map[string]func(*vfs.File) error{
		"Read":   func(f *vfs.File) error { return vfstest.Err(f.Read(make([]byte, 1))) },
		"ReadAt": func(f *vfs.File) error { return vfstest.Err(f.ReadAt(make([]byte, 1), 0)) },
	}
	writes = map[string]func(*vfs.File) error{
		"Write":       func(f *vfs.File) error { return vfstest.Err(f.Write([]byte("x"))) },
		"WriteAt":     func(f *vfs.File) error { return vfstest.Err(f.WriteAt([]byte("x"), 3)) },
		"WriteString": func(f *vfs.File) error { return vfstest.Err(f.WriteString("x")) },
		"Truncate":    func(f *vfs.File) error { return f.Truncate(9) },
		"Chmod":       func(f *vfs.File) error { return f.Chmod(0o700) },
		"Chtimes":     func(f *vfs.File) error { return f.Chtimes(time.Unix(1e9, 0), time.Unix(1e9, 0)) },
	}
	showing := func(count int, err error) error {
		if err == nil && count != 1 {
			return syscall.E2BIG
		}
		return err
	}
	lists = map[string]func(*vfs.File) error{
		"Readdir":      func(f *vfs.File) error { found, err := f.Readdir(0); return showing(len(found), err) },
		"ReadDir":      func(f *vfs.File) error { found, err := f.ReadDir(0); return showing(len(found), err) },
		"Readdirnames": func(f *vfs.File) error { found, err := f.Readdirnames(0); return showing(len(found), err) },
	}
	return reads, writes, lists
}

func TestEveryMethodOfFileIsAccountedFor(t *testing.T) {
	reads, writes, lists := handleUses()
	harmless := []string{"Name", "Stat", "Seek", "Sync", "Close", "KeepVersion", "Descriptor"} // see TestDescriptor
	for method := range reflect.TypeFor[*vfs.File]().Methods() {
		if name := method.Name; reads[name] == nil && writes[name] == nil && lists[name] == nil && !slices.Contains(harmless, name) {
			t.Errorf("File.%s is not shown to be guarded; add it to handleUses", name)
		}
	}
}

func TestHandlesDoOnlyWhatTheyWereOpenedFor(t *testing.T) {
	onDiskAndInMemory(t, func(t *testing.T, b vfstest.Backend) {
		s := vfstest.NewSite(t, b, fullRights(hiding("/s/d/secret"), vfstest.Deny("/s/blind", "readFile")), "s/f", "s/blind", "s/d/f", "s/d/secret")
		v := s.View("alice")
		reads, writes, lists := handleUses()
		for _, read := range reads {
			s.OK(read(s.File(v.Open("/s/f"))))
			s.Is(syscall.EBADF, read(s.File(v.OpenFile("/s/f", os.O_WRONLY, 0))))
			s.Is(syscall.EISDIR, read(s.File(v.Open("/s/d"))))
			s.Is(syscall.EISDIR, read(s.File(v.Open("/"))))
			s.Is(syscall.EACCES, read(s.File(v.Create("/s/blind"))))
		}
		for _, write := range writes {
			for _, name := range []string{"/s/f", "/s/d", "/"} {
				s.Fails(syscall.EBADF, func() error { return write(s.File(v.Open(name))) })
			}
			s.OK(write(s.File(v.OpenFile("/s/f", os.O_WRONLY, 0))))
		}
		for _, list := range lists {
			s.OK(list(s.File(v.Open("/s/d"))))
			s.Is(syscall.ENOTDIR, list(s.File(v.Open("/s/f"))))
		}
		s.Is(syscall.EINVAL, writes["WriteAt"](s.File(v.OpenFile("/s/f", os.O_WRONLY|os.O_APPEND, 0))))
		s.Is(syscall.EINVAL, vfstest.Err(v.OpenFile("/s/f", os.O_WRONLY|os.O_RDWR, 0)))
	})
}

func TestIOFSCannotWriteOrClimb(t *testing.T) {
	s := vfstest.NewSite(t, vfstest.Memory, fullRights(), "s/app/f", "s/app-secret/key")
	tree, err := fs.Sub(s.View("alice").IOFS(), "s/app")
	s.OK(err)
	f, err := tree.Open("f")
	s.OK(err)
	defer func() { s.OK(f.Close()) }()
	if _, writes := f.(io.Writer); writes {
		t.Error("a file of IOFS has a Write method")
	}
	for method := range reflect.TypeOf(tree).Methods() {
		if _, ofAfero := reflect.TypeFor[afero.Fs]().MethodByName(method.Name); ofAfero && method.Name != "Open" && method.Name != "Stat" {
			t.Errorf("IOFS has the method %s", method.Name)
		}
	}
	for _, name := range []string{"../app-secret", "/f", "f/", ""} {
		for _, err := range []error{
			vfstest.Err(tree.Open(name)), vfstest.Err(fs.ReadDir(tree, name)), vfstest.Err(fs.Stat(tree, name)),
			vfstest.Err(fs.Lstat(tree, name)), vfstest.Err(fs.ReadLink(tree, name)), vfstest.Err(tree.(fs.SubFS).Sub(name)),
		} {
			if !errors.Is(err, fs.ErrInvalid) {
				t.Errorf("%q gave %v, want fs.ErrInvalid", name, err)
			}
		}
	}
	s.Is(syscall.ENOENT, vfstest.Err(tree.Open("f/below")))
	s.Is(syscall.ENOENT, vfstest.Err(fs.Stat(tree, "f/below")))
}
