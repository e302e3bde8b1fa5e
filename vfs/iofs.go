package vfs

import (
	"errors"
	"io/fs"
	"runtime"
	"strings"
	"syscall"
)

// IOFS returns the view as a read-only [fs.FS], for http.FileServerFS,
// fs.WalkDir and the like. Neither it nor its files have a method that writes.
func (v *FS) IOFS() fs.FS { return readOnly{v} }

type readOnly struct{ view *FS }

var _ interface {
	fs.StatFS
	fs.SubFS
	fs.ReadLinkFS
} = readOnly{}

func checkName(op, name string) error {
	if !fs.ValidPath(name) || runtime.GOOS == "windows" && strings.Contains(name, `\`) {
		return &fs.PathError{Op: op, Path: name, Err: fs.ErrInvalid}
	}
	return nil
}

// notExist rewords a path that leads through a file: callers of io/fs know only ErrNotExist.
func notExist(err error) error {
	if failed, ok := errors.AsType[*fs.PathError](err); ok && errors.Is(failed.Err, syscall.ENOTDIR) {
		failed.Err = syscall.ENOENT
	}
	return err
}

func (r readOnly) Open(name string) (fs.File, error) {
	if err := checkName("open", name); err != nil {
		return nil, err
	}
	c := r.view.begin()
	f, err := c.open(name, 0, 0)
	if err := c.end("open", name, err); err != nil {
		return nil, notExist(err)
	}
	f.name = name
	return readOnlyFile{f}, nil
}

func (r readOnly) Stat(name string) (fs.FileInfo, error) {
	if err := checkName("stat", name); err != nil {
		return nil, err
	}
	info, err := r.view.Stat(name)
	return info, notExist(err)
}

func (r readOnly) Lstat(name string) (fs.FileInfo, error) {
	if err := checkName("lstat", name); err != nil {
		return nil, err
	}
	info, err := r.view.stat("lstat", name, noFollow)
	return info, notExist(err)
}

func (r readOnly) ReadLink(name string) (string, error) {
	if err := checkName("readlink", name); err != nil {
		return "", err
	}
	return r.view.ReadlinkIfPossible(name)
}

func (r readOnly) Sub(dir string) (fs.FS, error) {
	if err := checkName("sub", dir); err != nil {
		return nil, err
	}
	sub, err := r.view.Sub(dir)
	if err != nil {
		return nil, err
	}
	return readOnly{sub}, nil
}

type readOnlyFile struct{ file *File }

func (f readOnlyFile) Stat() (fs.FileInfo, error)                 { return f.file.Stat() }
func (f readOnlyFile) Read(p []byte) (int, error)                 { return f.file.Read(p) }
func (f readOnlyFile) ReadAt(p []byte, offset int64) (int, error) { return f.file.ReadAt(p, offset) }
func (f readOnlyFile) Seek(offset int64, whence int) (int64, error) {
	return f.file.Seek(offset, whence)
}
func (f readOnlyFile) ReadDir(count int) ([]fs.DirEntry, error) { return f.file.ReadDir(count) }
func (f readOnlyFile) Close() error                             { return f.file.Close() }
