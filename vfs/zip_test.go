package vfs_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

// wantZipped requires an archive of exactly these entries, each as "name=content".
func wantZipped(t *testing.T, v *vfs.FS, name string, want ...string) []*zip.File {
	t.Helper()
	var out bytes.Buffer
	if err := v.Zip(name, &out); err != nil {
		t.Fatal(err)
	}
	archive, err := zip.NewReader(bytes.NewReader(out.Bytes()), int64(out.Len()))
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, f := range archive.File {
		r, err := f.Open()
		if err != nil {
			t.Fatal(err)
		}
		content, err := io.ReadAll(r)
		if err != nil {
			t.Fatal(err)
		}
		got = append(got, f.Name+"="+string(content))
	}
	if !slices.Equal(got, want) {
		t.Fatalf("the archive of %s holds %q, want %q", name, got, want)
	}
	return archive.File
}

func TestZipHoldsWhatTheUserMayDownload(t *testing.T) {
	onDiskAndInMemory(t, func(t *testing.T, b vfstest.Backend) {
		s := vfstest.NewSite(t, b, fullRights(hiding("/s/hidden"), vfstest.Deny("/s/kept", "downloadFolder"),
			vfstest.Deny("/s/blind", "readFolder"), vfstest.Deny("/s/d/unread", "readFile")),
			"s/a=1", "s/blind/f=2", "s/d/b=34", "s/d/unread=5", "s/empty/", "s/hidden/f=6", "s/kept/f=7")
		var counted int64
		v := s.View("alice").WithRefusalHook(func(e vfs.Event) { t.Errorf("refused: %+v", e) })
		wantZipped(t, v.WithProgress(func(n int64) { counted += n }), "/s", "a=1", "d/=", "d/b=34", "empty/=")
		if counted != 3 {
			t.Errorf("progress counted %d bytes, want 3", counted)
		}
		wantZipped(t, s.Sub("alice", "/s/d"), "/", "b=34")
		wantZipped(t, s.View("root"), "/s/kept", "f=7")

		var out bytes.Buffer
		v, mentions := explaining(t, s.View("alice"))
		s.Is(syscall.EACCES, v.Zip("/s/kept", &out))
		mentions("downloadFolder", "rule 2")
		s.Is(syscall.ENOENT, v.Zip("/s/hidden", &out))
		s.Is(syscall.ENOENT, v.Zip("/s/missing", &out))
		s.Is(syscall.ENOTDIR, v.Zip("/s/a", &out))
		if out.Len() > 0 {
			t.Errorf("the refusals wrote %d bytes", out.Len())
		}
	})
}

func TestZipLeavesOutLinksAndSpecialFiles(t *testing.T) {
	onLinux(t)
	s := vfstest.NewSite(t, localDisk, fullRights(vfstest.Deny("/s/kept", "downloadFolder")),
		"s/d/f=1", "s/d/l => f", "s/d/up => ../kept", "s/kept/f", "s/way => d")
	s.OK(exec.Command("mkfifo", filepath.Join(s.Dir, "s/d/pipe")).Run())
	s.OK(os.Chmod(filepath.Join(s.Dir, "s/d/f"), fs.ModeSetuid|0o777))
	if mode := wantZipped(t, s.View("alice"), "/s/way", "f=1")[0].Mode(); mode != 0o755 {
		t.Errorf("the mode is %v", mode)
	}
	s.Is(syscall.EACCES, s.View("alice").Zip("/s/d/up", io.Discard))
}

func TestZipNamesAreSafeToUnpack(t *testing.T) {
	onLinux(t)
	s := vfstest.NewSite(t, localDisk, fullRights(),
		"s/.. /f=1", `s/..\..\x=2`, "s/C:x=3", "s/a\x1b.txt=4", `s/a\.txt=5`, "s/a_.txt=6", "s/é=7", "s/\xff=8")
	wantZipped(t, s.View("alice"), "/s",
		"___/=", "___/f=1", ".._.._x=2", "C_x=3", "a_ (2).txt=4", "a_ (3).txt=5", "a_.txt=6", "é=7", "_=8")
}

// badSector is a storage in which files named "bad" open, but cannot be read.
type badSector struct{ afero.Fs }

func (b badSector) Open(name string) (afero.File, error) { return b.OpenFile(name, os.O_RDONLY, 0) }

func (b badSector) OpenFile(name string, flag int, perm fs.FileMode) (afero.File, error) {
	f, err := b.Fs.OpenFile(name, flag, perm)
	if err == nil && strings.HasSuffix(name, "bad") {
		f = badSectorFile{f}
	}
	return f, err
}

type badSectorFile struct{ afero.File }

func (badSectorFile) Read([]byte) (int, error)          { return 0, syscall.EIO }
func (badSectorFile) ReadAt([]byte, int64) (int, error) { return 0, syscall.EIO }

func TestZipFailsOnAnError(t *testing.T) {
	b := vfstest.Backend{Name: "bad sector", Open: func(string) (afero.Fs, error) { return badSector{afero.NewMemMapFs()}, nil }}
	s := vfstest.NewSite(t, b, fullRights(), "s/a", "s/bad", "t/a")
	var out bytes.Buffer
	s.Is(syscall.EIO, s.View("alice").Zip("/s", &out))
	if _, err := zip.NewReader(bytes.NewReader(out.Bytes()), int64(out.Len())); err == nil {
		t.Error("what was written passes for an archive")
	}

	r, w := io.Pipe()
	s.OK(r.Close())
	if err := s.View("alice").Zip("/t", w); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("writing to a closed pipe gave %v", err)
	}
}
