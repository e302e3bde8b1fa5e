package vfs_test

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/catalog"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
	"github.com/fencefs/fencefs/vfs/localfs"
)

// library has the recorded storages s and t, and plain. /s/d/f has the tag "old",
// the field k=v and one comment by root. Carol has only what is shared with her.
type library struct {
	*testing.T
	sys     *vfs.System
	dir     string
	root    *vfs.FS
	comment int64
}

const asset = "/s/d/f"

// The limits that docs/metadata.md states.
const maxTags, maxFields, maxComments, maxLabelBytes, maxTextBytes = 100, 100, 1000, 100, 4096

func newLibrary(t *testing.T, rights policy.Rights, rules ...policy.Rule) *library {
	t.Helper()
	l, storages := &library{T: t, dir: t.TempDir()}, map[string]afero.Fs{}
	spec := vfstest.With(vfstest.Spec(rights, "/s", "/t", "/plain"), rules...)
	spec.Storages = map[string]policy.Storage{"s": {Sharing: true}, "t": {Metadata: true}, "plain": {}}
	spec.Users["carol"] = policy.User{}
	for name := range spec.Storages {
		l.ok(os.Mkdir(filepath.Join(l.dir, name), 0o755))
		backing, err := localfs.New(filepath.Join(l.dir, name))
		l.ok(err)
		storages[name] = backing
	}
	store, err := catalog.Open(filepath.Join(l.dir, "catalog.db"))
	l.ok(err)
	l.sys, err = vfs.New(spec, storages, vfs.WithCatalog(store))
	l.ok(err)
	t.Cleanup(func() { _ = l.sys.Close() })
	l.root = l.as("root")
	l.ok(l.root.Mkdir("/s/d", 0o755))
	l.ok(vfstest.Write(l.root, asset, "content"))
	l.ok(l.root.ChangeMetadata(asset, vfs.MetadataChange{AddTags: []string{"old"}, SetFields: map[string]string{"k": "v"}}))
	comment, err := l.root.AddComment(asset, "first")
	l.ok(err)
	l.comment = comment.ID
	return l
}

const untouched = `[old] map[k:v] [root:first]`

func (l *library) ok(err error) {
	l.Helper()
	if err != nil {
		l.Fatal(err)
	}
}

func (l *library) is(want, err error) {
	l.Helper()
	if !errors.Is(err, want) {
		l.Fatalf("got the error %v, want %q", err, want)
	}
}

func (l *library) as(user string) *vfs.FS {
	l.Helper()
	view, err := l.sys.As(user)
	l.ok(err)
	return view
}

// summary returns the tags, fields and comments of an entry.
func (l *library) summary(name string) string {
	l.Helper()
	m, err := l.root.Metadata(name)
	l.ok(err)
	comments, err := l.root.Comments(name)
	l.ok(err)
	var said []string
	for _, c := range comments {
		said = append(said, c.Author+":"+c.Text)
	}
	return fmt.Sprint(m.Tags, m.Fields, said)
}

func (l *library) has(name, want string) {
	l.Helper()
	if got := l.summary(name); got != want {
		l.Fatalf("%s has %.300s, want %s", name, got, want)
	}
}

func tagging(tags ...string) vfs.MetadataChange { return vfs.MetadataChange{AddTags: tags} }

func setting(name, value string) vfs.MetadataChange {
	return vfs.MetadataChange{SetFields: map[string]string{name: value}}
}

type metadataUse struct {
	needs policy.Rights
	after string
	do    func(v *vfs.FS, name string, comment int64) error
}

func metadataUses() map[string]metadataUse {
	change := func(after string, c vfs.MetadataChange) metadataUse {
		return metadataUse{policy.WriteMetadata, after, func(v *vfs.FS, name string, _ int64) error { return v.ChangeMetadata(name, c) }}
	}
	return map[string]metadataUse{
		"view details":  {policy.ReadMetadata, untouched, func(v *vfs.FS, name string, _ int64) error { return vfstest.Err(v.Metadata(name)) }},
		"view comments": {policy.ReadMetadata, untouched, func(v *vfs.FS, name string, _ int64) error { return vfstest.Err(v.Comments(name)) }},
		"getxattr": {policy.ReadMetadata, untouched, func(v *vfs.FS, name string, _ int64) error {
			return vfstest.Err(v.Getxattr(name, "user.fencefs.tags"))
		}},
		"add tags":    change(`[new old] map[k:v] [root:first]`, tagging("old", "new", "new")),
		"remove tags": change(`[] map[k:v] [root:first]`, vfs.MetadataChange{RemoveTags: []string{"old", "absent"}}),
		"set field":   change(`[old] map[k:w] [root:first]`, setting("k", "w")),
		"unset field": change(`[old] map[] [root:first]`, vfs.MetadataChange{UnsetFields: []string{"k", "absent"}}),
		"setxattr": {policy.WriteMetadata, `[a b c] map[k:v] [root:first]`, func(v *vfs.FS, name string, _ int64) error {
			return v.Setxattr(name, "user.fencefs.tags", []byte("b c, a,\n"), 0)
		}},
		"removexattr": {policy.WriteMetadata, `[old] map[] [root:first]`, func(v *vfs.FS, name string, _ int64) error {
			return v.Removexattr(name, "user.fencefs.field.k")
		}},
		"add comment": {policy.Comment, `[old] map[k:v] [root:first USER:second]`, func(v *vfs.FS, name string, _ int64) error {
			return vfstest.Err(v.AddComment(name, "second"))
		}},
		"edit another's comment": {policy.Moderate, `[old] map[k:v] [root:edited]`, func(v *vfs.FS, name string, id int64) error {
			return v.EditComment(name, id, "edited")
		}},
		"delete another's comment": {policy.Moderate, `[old] map[k:v] []`, func(v *vfs.FS, name string, id int64) error {
			return v.DeleteComment(name, id)
		}},
	}
}

func (l *library) try(use metadataUse, user, name string, allowed bool) {
	l.Helper()
	if err := use.do(l.as(user), name, l.comment); allowed {
		l.ok(err)
		l.has(asset, strings.ReplaceAll(use.after, "USER", user))
	} else {
		l.is(syscall.EACCES, err)
		l.has(asset, untouched)
	}
}

func TestMetadataNeedsExactlyItsRight(t *testing.T) {
	for name, use := range metadataUses() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			newLibrary(t, use.needs).try(use, "alice", asset, true)
			newLibrary(t, vfstest.Everything&^use.needs).try(use, "alice", asset, false)
		})
	}
}

func TestImageKitMetadataRows(t *testing.T) {
	for name, use := range metadataUses() {
		for _, level := range []string{"view", "contribute", "manage"} {
			t.Run(name+"/"+level, func(t *testing.T) {
				t.Parallel()
				l := newLibrary(t, 0)
				l.ok(vfstest.Err(l.root.AddShare(vfs.Share{Path: "/s/d", Who: "user:carol", Level: level})))
				l.try(use, "carol", asset, level != "view" || use.needs == policy.ReadMetadata)
			})
		}
	}
}

func TestMetadataIsReadOnlyThroughACollection(t *testing.T) {
	const collected = "/@collections/c/f"
	l := newLibrary(t, 0)
	l.ok(l.root.CreateCollection("c"))
	l.ok(vfstest.Err(l.root.AddToCollection("c", asset)))
	l.ok(vfstest.Err(l.root.AddShare(vfs.Share{Path: "/@collections/c", Who: "user:carol", Level: "manage"})))
	l.has(collected, untouched)
	l.has("/@collections/c", `[] map[] []`)
	for _, use := range metadataUses() {
		for _, user := range []string{"carol", "root"} {
			l.try(use, user, collected, use.needs == policy.ReadMetadata)
		}
	}
	if got := l.found(l.as("carol"), "/@collections", vfs.Query{Tags: []string{"old"}}); got != collected {
		t.Errorf("found %q", got)
	}
}

func TestMetadataOfAnInvisibleEntryIsAsOfAMissingOne(t *testing.T) {
	l := newLibrary(t, vfstest.Everything, hiding("/s/d"))
	for name, use := range metadataUses() {
		there, missing := use.do(l.as("alice"), asset, l.comment), use.do(l.as("alice"), "/s/d/missing", l.comment)
		if there == nil || !errors.Is(missing, errors.Unwrap(there)) {
			t.Errorf("%s: %v, but %v", name, there, missing)
		}
	}
	l.has(asset, untouched)
}

func TestMetadataFollowsItsEntry(t *testing.T) {
	l := newLibrary(t, vfstest.Everything)
	v := l.as("alice")
	l.ok(v.ChangeMetadata("/s/d", tagging("folder")))
	l.ok(v.Rename(asset, "/s/d/g"))
	l.ok(v.Rename("/s/d", "/s/e"))
	l.has("/s/e", `[folder] map[] []`)
	l.has("/s/e/g", untouched)

	l.ok(vfstest.Write(v, "/s/e/g.tmp", "saved"))
	l.ok(v.Rename("/s/e/g.tmp", "/s/e/g"))
	l.ok(vfstest.Write(v, "/s/e/g", "overwritten"))
	l.has("/s/e/g", untouched)

	l.ok(v.SymlinkIfPossible("g", "/s/e/link"))
	l.has("/s/e/link", untouched)

	l.ok(v.Rename("/s/e", "/t/e"))
	l.has("/t/e/g", untouched)
	l.ok(v.Remove("/t/e/g"))
	l.ok(vfstest.Write(v, "/t/e/g", "another"))
	l.has("/t/e/g", `[] map[] []`)
	l.ok(v.RemoveAll("/t/e"))
	l.ok(v.Mkdir("/t/e", 0o755))
	l.has("/t/e", `[] map[] []`)
}

func TestMetadataOfAFileRenamedOverAnother(t *testing.T) {
	for name, tc := range map[string]struct {
		rules []policy.Rule
		want  string
	}{
		"is set on the target":                 {nil, `[new] map[k:v n:1] [root:first]`},
		"is dropped without the right to that": {[]policy.Rule{vfstest.Deny("/s/d", "writeMetadata")}, untouched},
		"is dropped if it cannot be read":      {[]policy.Rule{vfstest.Deny("/s/d", "readMetadata")}, untouched},
	} {
		t.Run(name, func(t *testing.T) {
			l := newLibrary(t, vfstest.Everything, tc.rules...)
			l.ok(vfstest.Write(l.root, "/s/d/next", "saved"))
			l.ok(l.root.ChangeMetadata("/s/d/next", vfs.MetadataChange{AddTags: []string{"new"}, SetFields: map[string]string{"n": "1"}}))
			l.ok(l.as("alice").Rename("/s/d/next", asset))
			l.has(asset, tc.want)
		})
	}
}

func TestMetadataLimits(t *testing.T) {
	l := newLibrary(t, 0)
	label, text := strings.Repeat("x", maxLabelBytes), strings.Repeat("x", maxTextBytes)
	many := vfs.MetadataChange{SetFields: map[string]string{}}
	for i := range maxTags {
		many.AddTags = append(many.AddTags, fmt.Sprint(i))
	}
	for i := range maxFields {
		many.SetFields[fmt.Sprint(i)] = ""
	}
	for errno, changes := range map[syscall.Errno][]vfs.MetadataChange{
		syscall.E2BIG:  {tagging("fine", label+"x"), setting(label+"x", ""), setting("k", text+"x")},
		syscall.ENOSPC: {tagging(many.AddTags...), {SetFields: many.SetFields}},
		syscall.EINVAL: {
			tagging(""), tagging("a,b"), tagging(" a"), tagging("a\x1bb"), tagging("\xff"),
			setting("", "v"), setting("a=b", "v"), setting("a\x00", "v"), setting("k", "\xff"), setting("k", "\x00"),
		},
	} {
		for _, change := range changes {
			err := l.root.ChangeMetadata(asset, change)
			l.is(errno, err)
			l.is(fs.ErrInvalid, err)
			l.has(asset, untouched)
		}
	}
	l.is(syscall.ENOSPC, l.root.Setxattr(asset, "user.fencefs.tags", []byte(strings.Join(many.AddTags, ",")+",more"), 0))
	l.is(syscall.E2BIG, l.root.Setxattr(asset, "user.fencefs.field.k", []byte(text+"x"), 0))
	l.has(asset, untouched)

	many.AddTags[0], many.SetFields[label] = label, text
	many.RemoveTags, many.UnsetFields = []string{"old"}, []string{"k"}
	delete(many.SetFields, "0")
	l.ok(l.root.ChangeMetadata(asset, many))
	got, err := l.root.Metadata(asset)
	l.ok(err)
	if !slices.Equal(got.Tags, slices.Sorted(slices.Values(many.AddTags))) || !maps.Equal(got.Fields, many.SetFields) {
		t.Errorf("at the limits, %d tags and %d fields were kept", len(got.Tags), len(got.Fields))
	}
}

func TestMetadataNeedsARecordedStorage(t *testing.T) {
	l := newLibrary(t, 0)
	l.ok(vfstest.Write(l.root, "/plain/f", ""))
	l.is(syscall.ENOTSUP, l.root.ChangeMetadata("/plain/f", tagging("a")))
	l.is(syscall.ENOTSUP, vfstest.Err(l.root.AddComment("/plain/f", "text")))
	l.has("/plain/f", `[] map[] []`)

	uncatalogued := vfstest.NewSite(t, vfstest.Memory, fullRights(), "s/f").View("alice")
	l.is(syscall.ENOTSUP, uncatalogued.ChangeMetadata("/s/f", tagging("a")))
	l.ok(vfstest.Err(uncatalogued.Metadata("/s/f")))

	l.ok(os.Remove(filepath.Join(l.dir, "catalog.db")))
	l.is(syscall.EIO, vfstest.Err(l.root.Metadata(asset)))
	l.is(syscall.EIO, l.root.ChangeMetadata(asset, tagging("a")))
}

func TestMetadataChangesAtOnceAllCount(t *testing.T) {
	l := newLibrary(t, vfstest.Everything)
	var group sync.WaitGroup
	for _, tag := range []string{"a", "b", "c", "d", "e", "f"} {
		v := l.as("alice")
		group.Go(func() {
			if err := errors.Join(v.ChangeMetadata(asset, tagging(tag)), vfstest.Err(v.Metadata(asset))); err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
	l.has(asset, `[a b c d e f old] map[k:v] [root:first]`)
}

func TestMetadataAsExtendedAttributes(t *testing.T) {
	onLinux(t)
	const create, replace, field = 1, 2, "user.fencefs.field."
	l := newLibrary(t, vfstest.Everything&^policy.ReadMetadata)
	l.is(syscall.EEXIST, l.root.Setxattr(asset, field+"k", []byte("w"), create))
	l.is(syscall.ENOTSUP, l.root.Setxattr(asset, "user.fencefs.other", nil, 0))
	for _, err := range []error{
		l.root.Setxattr(asset, field+"n", nil, replace), l.root.Removexattr(asset, field+"n"), vfstest.Err(l.root.Getxattr(asset, field)),
	} {
		if err == nil || errors.Unwrap(err).Error() != "no data available" {
			t.Errorf("got %v, want ENODATA", err)
		}
	}
	l.has(asset, untouched)
	l.ok(l.root.Setxattr(asset, field+"k", []byte("w"), replace))
	l.ok(l.root.Setxattr(asset, field+"kk", nil, create))
	l.ok(l.root.Setxattr(asset, "user.fencefs.tags", nil, 0))
	l.has(asset, `[] map[k:w kk:] [root:first]`)
	for user, want := range map[string][]string{"root": {field + "k", field + "kk"}, "alice": nil} {
		if keys, err := l.as(user).Listxattr(asset); err != nil || !reflect.DeepEqual(keys, want) {
			t.Errorf("%s lists %q, %v", user, keys, err)
		}
	}
}

func (l *library) found(v *vfs.FS, name string, q vfs.Query) string {
	l.Helper()
	var paths []string
	for found, err := range v.Find(name, q) {
		l.ok(err)
		paths = append(paths, found.Path)
	}
	return strings.Join(paths, " ")
}

func TestFindByMetadata(t *testing.T) {
	l := newLibrary(t, vfstest.Everything, vfstest.Deny("/s/blind", "readMetadata"))
	l.ok(vfstest.Write(l.root, "/s/blind", ""))
	l.ok(l.root.SymlinkIfPossible("d/f", "/s/link"))
	for _, name := range []string{"/s/blind", "/s/d"} {
		l.ok(l.root.ChangeMetadata(name, vfs.MetadataChange{AddTags: []string{"old", "two"}, SetFields: map[string]string{"k": ""}}))
	}
	v := l.as("alice").WithRefusalHook(func(e vfs.Event) { t.Errorf("a search was refused: %+v", e) })
	for _, tc := range []struct {
		vfs.Query
		want string
	}{
		{vfs.Query{Tags: []string{"old"}}, "/s/d /s/d/f"},
		{vfs.Query{Tags: []string{"old"}, Type: "file"}, asset},
		{vfs.Query{Tags: []string{"old", "two"}}, "/s/d"},
		{vfs.Query{Tags: []string{"ol"}}, ""},
		{vfs.Query{Fields: []string{"k"}}, "/s/d /s/d/f"},
		{vfs.Query{Fields: []string{"k="}}, "/s/d"},
		{vfs.Query{Fields: []string{"k=v"}, Tags: []string{"old"}}, asset},
		{vfs.Query{Fields: []string{"k=v", "n"}}, ""},
	} {
		if got := l.found(v, "/", tc.Query); got != tc.want {
			t.Errorf("%+v found %q, want %q", tc.Query, got, tc.want)
		}
	}
	two := vfs.Query{Tags: []string{"two"}}
	if blind, seeing := l.found(v, "/s/blind", two), l.found(l.root, "/s/blind", two); blind != "" || seeing != "/s/blind" {
		t.Errorf("found %q without readMetadata, and %q with it", blind, seeing)
	}
	for _, err := range v.Find("/", vfs.Query{Tags: []string{"old,two"}}) {
		l.is(fs.ErrInvalid, err)
		return
	}
	t.Error("a malformed tag was accepted")
}
