package driver

import (
	"errors"
	"io"
	"io/fs"
	"path"
	"sync"
	"syscall"
	"time"

	"github.com/spf13/afero"
	"github.com/spf13/afero/mem"
)

// maxMemoryFile keeps one Truncate or far WriteAt from exhausting the process.
const maxMemoryFile = 1 << 30

// adaptedFile uses only Seek, Read and Write of the inner file: not every afero.File
// has a ReadAt and WriteAt that work, or that are safe for concurrent use.
type adaptedFile struct {
	adapter *adapter
	name    string
	id      ID
	writes  bool

	mu       sync.Mutex
	inner    afero.File
	position int64 // -1 if unknown
}

func (f *adaptedFile) seek(offset int64) error {
	if f.position == offset {
		return nil
	}
	f.position = -1
	if _, err := f.inner.Seek(offset, io.SeekStart); err != nil {
		return Errno(err)
	}
	f.position = offset
	return nil
}

func (f *adaptedFile) ReadAt(p []byte, offset int64) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := f.seek(offset); err != nil {
		return 0, err
	}
	for total, retried := 0, false; ; retried = true {
		n, err := io.ReadFull(f.inner, p[total:])
		total, f.position = total+n, f.position+int64(n)
		if !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
			return total, Errno(err)
		}
		// A broken connection ends in the same errors, so the size has to bear them
		// out. If the file has merely grown since, reading on makes headway.
		switch fi, err := f.inner.Stat(); {
		case err != nil:
			return total, Errno(err)
		case f.position >= fi.Size():
			return total, io.EOF
		case n == 0 && retried:
			return total, syscall.EIO
		}
	}
}

func (f *adaptedFile) WriteAt(p []byte, offset int64) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := f.seek(offset); err != nil {
		return 0, err
	}
	return f.write(p)
}

func (f *adaptedFile) write(p []byte) (int, error) {
	if f.id.memory != nil && f.position > maxMemoryFile-int64(len(p)) {
		return 0, syscall.EFBIG
	}
	n, err := f.inner.Write(p)
	f.position += int64(n)
	if err == nil && n < len(p) {
		err = io.ErrShortWrite
	}
	return n, Errno(err)
}

// Append finds the end itself, as a MemMapFs does so only when it opens the file.
func (f *adaptedFile) Append(p []byte) (n int, end int64, err error) {
	f.adapter.mu.Lock()
	defer f.adapter.mu.Unlock()
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := f.seekEnd(); err != nil {
		return 0, 0, err
	}
	n, err = f.write(p)
	return n, f.position, err
}

func (f *adaptedFile) seekEnd() (err error) {
	if data := f.id.memory; data != nil { // its own Seek reads the size without the lock
		return f.seek(mem.GetFileInfo(data).Size())
	}
	if f.position, err = f.inner.Seek(0, io.SeekEnd); err != nil {
		f.position = -1
	}
	return Errno(err)
}

func (f *adaptedFile) Stat() (Info, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	fi, err := f.inner.Stat()
	if err != nil {
		return Info{}, Errno(err)
	}
	return infoOf(fi), nil
}

func (f *adaptedFile) Truncate(size int64) error {
	if f.id.memory != nil && size > maxMemoryFile {
		return syscall.EFBIG
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	return Errno(f.inner.Truncate(size))
}

// inPlace checks that the file's name still leads to it: afero has no fchmod.
func (f *adaptedFile) inPlace() error {
	info, err := f.adapter.Lstat(f.name)
	if err == nil && info.ID != f.id {
		return syscall.ENOENT
	}
	return err
}

func (f *adaptedFile) Chmod(mode fs.FileMode) error {
	if err := f.inPlace(); err != nil {
		return err
	}
	return f.adapter.Chmod(f.name, mode)
}

func (f *adaptedFile) Chtimes(accessed, modified time.Time) error {
	if err := f.inPlace(); err != nil {
		return err
	}
	return f.adapter.Chtimes(f.name, accessed, modified)
}

func (f *adaptedFile) Sync() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	return Errno(f.inner.Sync())
}

// List opens the folder again, since not every afero.File can rewind a listing.
func (f *adaptedFile) List() ([]Entry, error) {
	a := f.adapter
	a.mu.RLock()
	defer a.mu.RUnlock()
	folder, err := a.open(f.name, 0, 0)
	if err != nil {
		return nil, Errno(err)
	}
	infos, err := folder.Readdir(-1)
	_ = folder.Close()
	if err != nil {
		return nil, Errno(err)
	}
	entries := make([]Entry, 0, len(infos))
	for _, fi := range infos {
		if name := fi.Name(); name != "." && name != ".." && path.Base(name) == name {
			entries = append(entries, Entry{Name: name, Type: infoOf(fi).Mode.Type()})
		}
	}
	return entries, nil
}

func (f *adaptedFile) Lstat(name string) (Info, error) {
	return f.adapter.Lstat(path.Join(f.name, name))
}

func (f *adaptedFile) Close() error {
	f.adapter.writers.remove(f)
	f.mu.Lock()
	defer f.mu.Unlock()
	if data := f.id.memory; data != nil && f.writes { // closing would overwrite a time that was just set
		defer mem.SetModTime(data, mem.GetFileInfo(data).ModTime())
	}
	return Errno(f.inner.Close())
}
