//go:build unix

package s3fs

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

func (s *site) fails(want syscall.Errno, err error) {
	s.t.Helper()
	if !errors.Is(err, want) {
		s.t.Fatalf("got the error %v, want %v", err, want)
	}
}

func (s *site) lists(storage afero.Fs, dir string, want ...string) {
	s.t.Helper()
	infos, err := afero.ReadDir(storage, dir)
	s.ok(err)
	var got []string
	for _, info := range infos {
		got = append(got, info.Name()+map[bool]string{true: "/"}[info.IsDir()])
	}
	if !slices.Equal(got, want) {
		s.t.Fatalf("%s lists %q, want %q", dir, got, want)
	}
}

func (s *site) stat(storage afero.Fs, name string) fs.FileInfo {
	s.t.Helper()
	info, err := storage.Stat(name)
	s.ok(err)
	return info
}

func inodeOf(info fs.FileInfo) uint64 { return info.Sys().(*vfs.Details).Inode }

func TestAPrefixConfinesTheStorage(t *testing.T) {
	s := newSite(t, "app/f", "app-secret/key", "top")
	s.options.Prefix = "/app/"
	storage := s.open()
	s.lists(storage, "/", "f")
	for _, name := range []string{"../app-secret/key", "-secret/key", "../top"} {
		s.fails(syscall.ENOENT, vfstest.Err(storage.Open(name)))
	}
	s.ok(vfstest.Write(storage, "../g", "new"))
	s.holds("app/f", "app/g", "app-secret/key", "top")
}

func TestFoldersThatAreOnlyAPrefixOutlastTheirContents(t *testing.T) {
	s := newSite(t, "a/b/f", "c/g", "d/h")
	storage := s.open()
	s.lists(storage, "/", "a/", "c/", "d/")
	s.fails(syscall.ENOTEMPTY, storage.Remove("/a/b"))
	s.fails(syscall.EEXIST, storage.Mkdir("/a", 0o755))
	s.fails(syscall.EISDIR, vfstest.Write(storage, "/a", ""))
	before := inodeOf(s.stat(storage, "/a/b"))
	s.ok(storage.Remove("/a/b/f"))
	if after := inodeOf(s.stat(storage, "/a/b")); after != before {
		t.Errorf("the folder's inode went from %d to %d", before, after)
	}
	s.ok(storage.Remove("/a/b"))
	s.ok(storage.Rename("/c/g", "/g"))
	s.ok(storage.Rename("/d", "/e"))
	s.holds("a/", "c/", "e/", "e/h", "g")
}

func TestKeysThatAreNoPathAliasNothing(t *testing.T) {
	odd := []string{"d//f", "d/./f", "d/../f", "d/..", "/f", "d/" + strings.Repeat("n", 256)}
	s := newSite(t, "f", "d/f")
	for _, key := range odd {
		s.plant(key, []byte("odd"))
	}
	all := s.keys()
	storage := s.open()
	s.lists(storage, "/", "d/", "f")
	s.lists(storage, "/d", "f")
	for name, want := range map[string]string{"d//f": "d/f", "d/./f": "d/f", "d/../f": "f", "//f": "f"} {
		if got, err := afero.ReadFile(storage, name); string(got) != want {
			t.Errorf("%s reads %q, %v; want %q", name, got, err, want)
		}
	}
	s.fails(syscall.EINVAL, storage.Rename("/d", "/e"))
	s.says("no path leads to the key")
	s.holds(all...)
	s.fails(syscall.ENOTEMPTY, storage.RemoveAll("/d"))
	for _, key := range odd {
		s.stores(key, []byte("odd"))
	}
}

func TestAFileHidesAFolderOfItsName(t *testing.T) {
	s := newSite(t, "d/a", "d/a/secret")
	storage := s.open()
	s.lists(storage, "/d", "a")
	s.fails(syscall.ENOTDIR, vfstest.Err(storage.Open("/d/a/secret")))
	s.fails(syscall.EINVAL, storage.Rename("/d", "/e"))
	s.ok(storage.Rename("/d/a", "/d/b"))
	s.lists(storage, "/d/a", "secret")
}

func TestNamesThatNoKeyCanHoldAreRefused(t *testing.T) {
	s := newSite(t)
	storage, deep := s.open(), strings.Repeat("/"+strings.Repeat("n", 203), 5)
	s.ok(storage.MkdirAll(deep, 0o755))
	s.ok(vfstest.Write(storage, deep+"/1234", ""))
	all := s.keys()
	s.fails(syscall.ENAMETOOLONG, vfstest.Write(storage, deep+"/12345", ""))
	s.fails(syscall.ENAMETOOLONG, storage.Mkdir(deep+"/abcd", 0o755))
	s.fails(syscall.ENAMETOOLONG, storage.Rename(deep[:204], deep[:204]+"n"))
	s.fails(syscall.EINVAL, vfstest.Write(storage, "/caf\xe9", ""))
	s.holds(all...)
}

func TestNamesSurviveEveryRequest(t *testing.T) {
	s := newSite(t)
	storage := s.open()
	s.ok(storage.Mkdir("/d +%", 0o755))
	for _, name := range []string{"a+b", "a b", "a%2Fb", "a?b=c", "a#b", "a&<b>", "a\rb", "\u00e9"} {
		s.ok(vfstest.Write(storage, "/"+name, name))
		s.ok(storage.Chmod("/"+name, 0o600))
		s.ok(storage.Rename("/"+name, "/d +%/"+name))
		s.lists(storage, "/d +%", name)
		s.stores("d +%/"+name, []byte(name))
		s.ok(storage.Remove("/d +%/" + name))
	}
}

func TestListingsArePaged(t *testing.T) {
	var keys, names []string
	for i := range 7 {
		keys = append(keys, fmt.Sprint("d/", i), fmt.Sprint("d/sub", i, "/a"), fmt.Sprint("d/sub", i, "/b"))
		names = append(names, fmt.Sprint(i), fmt.Sprint("sub", i, "/"))
	}
	s := newSite(t, keys...)
	storage := s.open()
	storeOf(storage).pageSize = 3
	slices.Sort(names)
	if made := s.count(func() { s.lists(storage, "/d", names...) }); made["list"] < len(names)/3 {
		t.Errorf("made the requests %v, want a list for each page", made)
	}
	s.ok(storage.Rename("/d", "/e"))
	s.lists(storage, "/", "e/")
	s.lists(storage, "/e", names...)
}

func TestFactsAndForeignHeadersGoWithAFile(t *testing.T) {
	s := newSite(t)
	_, err := s.Client.PutObject(t.Context(), s.Bucket, "f", strings.NewReader("text"), 4, minio.PutObjectOptions{
		ContentType: "text/x-plan", DisableContentSha256: true, UserMetadata: map[string]string{"Mtime": "1000000000.5", "Colour": "red"},
	})
	s.ok(err)
	storage, then := s.open(), time.Unix(1e9, 5e8)
	inode := inodeOf(s.stat(storage, "/f"))
	s.ok(storage.Chmod("/f", 0o750|fs.ModeSticky))
	s.ok(storage.Rename("/f", "/g"))
	if info := s.stat(s.open(), "/g"); info.Mode() != 0o750|fs.ModeSticky || !info.ModTime().Equal(then) || inodeOf(info) != inode {
		t.Errorf("another process sees %v, %v and inode %d; want inode %d", info.Mode(), info.ModTime(), inodeOf(info), inode)
	}
	s.ok(vfstest.Write(storage, "/g", "more"))
	info, err := s.Client.StatObject(t.Context(), s.Bucket, "g", minio.StatObjectOptions{})
	if err != nil || info.ContentType != "text/x-plan" || info.UserMetadata["Colour"] != "red" {
		t.Errorf("the object has the type %q and %v, %v", info.ContentType, info.UserMetadata, err)
	}
	_, err = s.Client.CopyObject(t.Context(), minio.CopyDestOptions{Bucket: s.Bucket, Object: "h"}, minio.CopySrcOptions{Bucket: s.Bucket, Object: "g"})
	if s.ok(err); inodeOf(s.stat(storage, "/h")) == inode {
		t.Error("another program's copy passes for the file itself")
	}
}

// What a release has written must be read by all later ones.
func TestFactsOfFormat1(t *testing.T) {
	o := objectOf(&minio.ObjectInfo{Key: "a/f", Headers: map[string][]string{
		factsHeader: {"1 2b 7310638c82346b17 1640 1700000000000000001"}, timeHeader: {"1600000000.000000002"},
	}})
	if o.id != 0x2b || o.mode != 0o640|fs.ModeSticky || o.changed.UnixNano() != 1700000000000000001 || o.modified.UnixNano() != 1600000000000000002 {
		t.Errorf("read %+v", o)
	}
}
