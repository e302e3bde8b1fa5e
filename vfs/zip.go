package vfs

import (
	"archive/zip"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"
	"syscall"
	"unicode"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// Zip streams what a folder or a collection holds to w, as a zip archive. It needs
// downloadFolder there, and writes nothing if that is refused.
//
// It leaves out files that the user may not read, subfolders that they may not
// download or list, links and special files. In names, "_" replaces whatever could
// lead an unpacker astray. Any other failure to read ends it with an error, and
// what was written by then lacks the index that would make it an archive.
func (v *FS) Zip(name string, w io.Writer) error {
	c := v.begin()
	folder, err := c.download(name)
	if err := c.end("zip", name, err); err != nil {
		return err
	}
	a := archiver{v, zip.NewWriter(w), make([]byte, 128<<10)}
	if err := a.addContents(folder, ""); err != nil {
		return err
	}
	return a.out.Close()
}

// download judges the request, and returns the folder's path without links.
func (c *call) download(name string) (string, error) {
	e, err := c.findVisible(name, follow)
	switch {
	case err != nil:
		return "", err
	case !e.isFolder():
		return "", syscall.ENOTDIR
	}
	return c.view.relative(e.path), c.permit(e.request(policy.DownloadFolder))
}

type archiver struct {
	view   *FS
	out    *zip.Writer
	buffer []byte
}

func (a *archiver) addContents(folder, prefix string) error {
	infos, err := a.view.contents(folder)
	if err != nil {
		return err
	}
	names := newArchiveNames(infos)
	for _, info := range infos {
		switch from := path.Join(folder, info.Name()); {
		case !openToUser(info):
		case info.IsDir():
			err = a.addFolder(from, prefix+names.give(info.Name())+"/", info)
		case info.Mode().IsRegular():
			err = a.addFile(from, prefix+names.give(info.Name()), info)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (a *archiver) addFolder(from, as string, info fs.FileInfo) error {
	if decision, err := a.view.Check(policy.DownloadFolder, from, ""); err != nil || !decision.Allowed {
		return err
	}
	header := &zip.FileHeader{Name: as, Modified: info.ModTime()}
	header.SetMode(fs.ModeDir | 0o755)
	if _, err := a.out.CreateHeader(header); err != nil {
		return err
	}
	return a.addContents(from, as)
}

func (a *archiver) addFile(from, as string, info fs.FileInfo) error {
	file, err := a.view.OpenFile(from, os.O_RDONLY|driver.NoFollow, 0)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // only read
	header := &zip.FileHeader{Name: as, Modified: info.ModTime(), Method: zip.Deflate}
	header.SetMode(0o644 | info.Mode()&0o111)
	to, err := a.out.CreateHeader(header)
	if err != nil {
		return err
	}
	_, err = io.CopyBuffer(to, packedReader{file, a.view.progress}, a.buffer)
	return err
}

// packedReader tells progress, which may be nil, of each chunk.
type packedReader struct {
	from     io.Reader
	progress func(int64)
}

func (r packedReader) Read(p []byte) (int, error) {
	n, err := r.from.Read(p)
	if n > 0 && r.progress != nil {
		r.progress(int64(n))
	}
	return n, err
}

// archiveNames has the names that are taken in one folder of an archive, each
// with the last number that was added to it.
type archiveNames map[string]int

// newArchiveNames reserves the folder's own names, so that a safe one never changes.
func newArchiveNames(infos []fs.FileInfo) archiveNames {
	names := make(archiveNames, len(infos))
	for _, info := range infos {
		names[info.Name()] = 1
	}
	return names
}

func (taken archiveNames) give(name string) string {
	safe := safeToUnpack(name)
	if safe == name {
		return name
	}
	unique, extension := safe, path.Ext(safe)
	for taken[unique] > 0 {
		taken[safe]++
		unique = fmt.Sprintf("%s (%d)%s", strings.TrimSuffix(safe, extension), taken[safe], extension)
	}
	taken[unique] = 1
	return unique
}

// safeToUnpack keeps a name one harmless segment on every system. Windows takes \
// for a separator and : for a drive, and drops final dots and spaces, as in ".. ".
func safeToUnpack(name string) string {
	name = strings.Map(func(r rune) rune {
		if r == '\\' || r == ':' || unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			return '_'
		}
		return r
	}, strings.ToValidUTF8(name, "_"))
	kept := strings.TrimRight(name, ". ")
	return kept + strings.Repeat("_", len(name)-len(kept))
}
