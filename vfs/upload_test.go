package vfs_test

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"testing/iotest"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

// readerFunc lets a test act while an upload is under way.
type readerFunc func()

func (f readerFunc) Read([]byte) (int, error) {
	f()
	return 0, io.EOF
}

func uploadsTo(t *testing.T, v *vfs.FS, folder, name string, collision vfs.Collision, want string) {
	t.Helper()
	got, err := v.Upload(folder, name, strings.NewReader("new"), collision)
	if err != nil || !regexp.MustCompile("^"+want+"$").MatchString(got) {
		t.Fatalf("uploading %s gave %q, %v; want %s", name, got, err, want)
	}
}

func TestUploadCollisions(t *testing.T) {
	onDiskAndInMemory(t, func(t *testing.T, b vfstest.Backend) {
		s := vfstest.NewSite(t, b, fullRights(), "s/f.txt", "s/.profile", "s/d/")
		v := s.View("alice")
		uploadsTo(t, v, "/s", "f.txt", vfs.Rename, `/s/f_01\.txt`)
		uploadsTo(t, v, "/s", "f_01.txt", vfs.Rename, `/s/f_02\.txt`)
		uploadsTo(t, v, "/s", ".profile", vfs.Rename, `/s/\.profile_01`)
		uploadsTo(t, s.Sub("alice", "/s"), "/", "d", vfs.Rename, `/d_01`)
		s.OK(v.Chmod("/s/f.txt", 0o666))
		uploadsTo(t, v, "/s", "f.txt", vfs.Replace, `/s/f\.txt`)
		if info, err := v.Stat("/s/f.txt"); err != nil || info.Mode() != 0o666 {
			t.Errorf("the replaced file is %v, %v; want its old mode", info, err)
		}
		s.Holds("s/f.txt=new", "s/f_01.txt=new", "s/f_02.txt=new", "s/.profile", "s/.profile_01=new", "s/d/", "s/d_01=new")

		for i := 3; i < 100; i++ {
			s.Plant(fmt.Sprintf("s/f_%02d.txt", i))
		}
		uploadsTo(t, v, "/s", "f.txt", vfs.Rename, `/s/f_\w{6}\.txt`)
	})
}

func TestARefusedUploadReadsNothing(t *testing.T) {
	spec := fullRights(vfstest.Deny("/s/kept", "writeFile"), hiding("/s/hidden"))
	spec.Storages["s"] = policy.Storage{DenyNames: []string{"*.php"}}
	s := vfstest.NewSite(t, localDisk, spec, "s/kept", "s/hidden", "s/x.php", "s/d/")
	v := s.View("alice")
	refused := func(errno syscall.Errno, folder, name string, collision vfs.Collision) {
		t.Helper()
		s.Fails(errno, func() error {
			return vfstest.Err(v.Upload(folder, name, readerFunc(func() { t.Errorf("%s was read", name) }), collision))
		})
	}
	refused(syscall.EEXIST, "/s", "kept", vfs.Cancel)
	refused(syscall.EACCES, "/s", "kept", vfs.Replace)
	refused(syscall.EISDIR, "/s", "d", vfs.Replace)
	refused(syscall.EACCES, "/s", "hidden", vfs.Rename)
	refused(syscall.EACCES, "/s", "new.php", vfs.Rename)
	refused(syscall.EACCES, "/s/x.php", "f", vfs.Cancel)
	refused(syscall.EACCES, "/", "f", vfs.Cancel)
	refused(syscall.ENOENT, "/s/missing", "f", vfs.Cancel)
	refused(syscall.ENOTDIR, "/s/kept", "f", vfs.Cancel)
	refused(syscall.ENAMETOOLONG, "/s", strings.Repeat("n", 256), vfs.Rename)
	refused(syscall.EINVAL, "/s", "f", vfs.Replace+1)
	for _, name := range []string{"", ".", "..", "../f", "d/f", `..\f`, "a\x00"} {
		refused(syscall.EINVAL, "/s/d", name, vfs.Replace)
	}
}

func TestAnUploadAppearsWholeOrNotAtAll(t *testing.T) {
	onDiskAndInMemory(t, func(t *testing.T, b vfstest.Backend) {
		s := vfstest.NewSite(t, b, fullRights(), "s/d/f", "s/e/")
		v, broken := s.View("root"), errors.New("connection lost")
		content := io.MultiReader(strings.NewReader("half"), readerFunc(func() {
			s.Lists(v, "/s/d", "f")
			s.Reads(v, "/s/d/f", "s/d/f")
			s.OK(v.Copy("/s/d", "/t/d"))
		}), iotest.ErrReader(broken))
		if _, err := v.Upload("/s/d", "f", content, vfs.Replace); !errors.Is(err, broken) {
			t.Errorf("got %v, want the reader's error", err)
		}
		s.Is(syscall.ENOENT, vfstest.Err(v.Upload("/s/e", "f", readerFunc(func() { s.OK(v.Remove("/s/e")) }), vfs.Cancel)))
		s.Holds("s/d/f", "t/d/f=s/d/f")

		func() {
			defer func() { _ = recover() }()
			_, _ = v.Upload("/s/d", "g", readerFunc(func() { panic(broken) }), vfs.Cancel)
		}()
		s.Holds("s/d/f", "t/d/f=s/d/f")
	})
}

func TestTheUploadFolder(t *testing.T) {
	spec := vfstest.Spec(vfstest.Everything)
	spec.Groups = map[string]policy.Group{"team": {Mounts: []string{"/t"}, UploadFolder: "/t/team"}}
	spec.Users = map[string]policy.User{
		"own":    {Groups: []string{"team"}, UploadFolder: "/t/home/{user}"},
		"member": {Groups: []string{"team"}},
		"plain":  {ReadOnlyMounts: []string{"/t"}, Mounts: []string{"/s"}},
		"reader": {ReadOnlyMounts: []string{"/s"}},
	}
	s := vfstest.NewSite(t, vfstest.Memory, spec)
	refused := func(v *vfs.FS) {
		t.Helper()
		s.Fails(syscall.EACCES, func() error { return vfstest.Err(v.Upload("", "new", strings.NewReader(""), vfs.Cancel)) })
	}
	uploadsTo(t, s.View("own"), "", "f", vfs.Cancel, "/t/home/own/f")
	uploadsTo(t, s.View("member"), "", "f", vfs.Cancel, "/t/team/f")
	uploadsTo(t, s.View("plain"), "", "f", vfs.Cancel, "/s/user_upload/f")
	uploadsTo(t, s.Sub("own", "/t/home"), "", "g", vfs.Cancel, "/own/g")
	refused(s.View("reader"))
	refused(s.Sub("member", "/t/home"))

	s.SetUploadFolder(func(user, configured string) string { return configured + "/by-" + user })
	uploadsTo(t, s.View("member"), "", "f", vfs.Cancel, "/t/team/by-member/f")
	s.SetUploadFolder(func(string, string) string { return "/t/team" })
	refused(s.View("plain"))
	s.SetUploadFolder(nil)
	uploadsTo(t, s.View("plain"), "", "g", vfs.Cancel, "/s/user_upload/g")
}
