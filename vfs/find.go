package vfs

import (
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"os"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// Query selects entries for [FS.Find]. An entry must meet every field that is set.
type Query struct {
	// Name is a glob for the entry's own name, with *, ?, [a-z] and {a,b}. It has at
	// most 256 bytes and 16 commas.
	Name       string
	IgnoreCase bool
	// Type is "file", "folder" or "link".
	Type string
	// With either bound, only files match: those with MinSize <= size < SizeBelow.
	MinSize, SizeBelow int64
	// An entry matches if ModifiedFrom <= its time < ModifiedUntil.
	ModifiedFrom, ModifiedUntil time.Time
	// An entry must have each of Tags, and each of Fields, written NAME for any value
	// or NAME=VALUE. With either, only entries on which the user has readMetadata match.
	Tags, Fields []string
}

// Found is an entry that matches a [Query].
type Found struct {
	Path string
	Info fs.FileInfo
}

var queryTypes = map[string]fs.FileMode{"file": 0, "folder": fs.ModeDir, "link": fs.ModeSymlink}

// Find yields the entries below the folder name that match q, by name and each
// folder before its contents. If name is no folder, it is the only candidate.
//
// Find sees what listings show: it passes over folders that the user may not list,
// and follows no link, not even one at name. A folder that cannot be read yields an
// error, and the search goes on. A bad query yields one that wraps [fs.ErrInvalid].
func (v *FS) Find(name string, q Query) iter.Seq2[Found, error] {
	return func(yield func(Found, error) bool) {
		if err := q.validate(); err != nil {
			yield(Found{Path: name}, &fs.PathError{Op: "find", Path: name, Err: err})
			return
		}
		switch info, _, err := v.LstatIfPossible(name); {
		case err != nil:
			yield(Found{Path: name}, err)
		case info.IsDir():
			v.search(path.Join("/", name), &q, yield)
		default:
			v.offer(Found{path.Join("/", name), info}, &q, yield)
		}
	}
}

func (v *FS) search(folder string, q *Query, yield func(Found, error) bool) (more bool) {
	infos, err := v.contents(folder)
	if err != nil {
		return yield(Found{Path: folder}, err)
	}
	for _, info := range infos {
		found := Found{path.Join(folder, info.Name()), info}
		if !v.offer(found, q, yield) || info.IsDir() && openToUser(info) && !v.search(found.Path, q, yield) {
			return false
		}
	}
	return true
}

// offer yields found if it matches.
func (v *FS) offer(found Found, q *Query, yield func(Found, error) bool) (more bool) {
	if !q.matches(found.Info) {
		return true
	}
	if len(q.Tags)+len(q.Fields) == 0 {
		return yield(found, nil)
	}
	c := v.begin()
	_, l, err := c.readableLabels(found.Path, noFollow)
	if err = c.end("find", found.Path, err); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return yield(Found{Path: found.Path}, err)
	}
	return !q.matchesLabels(l) || yield(found, nil)
}

// contents lists a folder, unless a link has taken its place. One that has been
// deleted since it was seen is empty.
func (v *FS) contents(folder string) ([]fs.FileInfo, error) {
	f, err := v.OpenFile(folder, os.O_RDONLY|driver.NoFollow, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	infos, err := f.Readdir(0)
	return infos, firstOf(err, f.Close())
}

// openToUser tells whether the user may read a file or list a folder. Asking this
// first keeps a walk from filling the audit trail with refusals.
func openToUser(info fs.FileInfo) bool {
	details, ok := info.Sys().(*Details)
	return ok && details.Readable
}

func (q *Query) validate() error {
	// Each comma can double the work of a match.
	const maxGlobBytes, maxCommas = 256, 16
	_, knownType := queryTypes[q.Type]
	switch {
	case len(q.Name) > maxGlobBytes || strings.Count(q.Name, ",") > maxCommas:
		return fmt.Errorf("%w: a name glob has at most %d bytes and %d commas", fs.ErrInvalid, maxGlobBytes, maxCommas)
	case strings.Contains(q.Name, "/"):
		return fmt.Errorf("%w: the glob %q is for one name, so it cannot hold a slash", fs.ErrInvalid, q.Name)
	case !doublestar.ValidatePattern(q.Name):
		return fmt.Errorf("%w: %q is not a glob; close each [ and {, or put \\ before it", fs.ErrInvalid, q.Name)
	case q.Type != "" && !knownType:
		return fmt.Errorf("%w: unknown type %q; use file, folder or link", fs.ErrInvalid, q.Type)
	case q.MinSize < 0 || q.SizeBelow < 0:
		return fmt.Errorf("%w: a size cannot be negative", fs.ErrInvalid)
	}
	err := firstOf(checkTags(q.Tags), checkCounts(0, len(q.Fields)))
	for i := 0; err == nil && i < len(q.Fields); i++ {
		name, value, _ := strings.Cut(q.Fields[i], "=")
		err = checkField(name, value)
	}
	return err
}

func (q *Query) matchesLabels(l labels) bool {
	for _, field := range q.Fields {
		name, want, exact := strings.Cut(field, "=")
		if value, ok := l[fieldPrefix+name]; !ok || exact && value != want {
			return false
		}
	}
	tags := l.tags()
	return !slices.ContainsFunc(q.Tags, func(tag string) bool { return !slices.Contains(tags, tag) })
}

func (q *Query) matches(info fs.FileInfo) bool {
	switch size, modified := info.Size(), info.ModTime(); {
	case q.Type != "" && info.Mode().Type() != queryTypes[q.Type],
		(q.MinSize > 0 || q.SizeBelow > 0) && !info.Mode().IsRegular(),
		q.MinSize > 0 && size < q.MinSize,
		q.SizeBelow > 0 && size >= q.SizeBelow,
		!q.ModifiedFrom.IsZero() && modified.Before(q.ModifiedFrom),
		!q.ModifiedUntil.IsZero() && !modified.Before(q.ModifiedUntil):
		return false
	case q.Name == "":
		return true
	case q.IgnoreCase:
		return doublestar.MatchUnvalidated(strings.ToLower(q.Name), strings.ToLower(info.Name()))
	}
	return doublestar.MatchUnvalidated(q.Name, info.Name())
}
