package vfs_test

import (
	"errors"
	"io/fs"
	"testing"
	"time"

	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

// noteUses calls each method on versions, metadata and comments. The file /s/d/f
// has a version, and the comment id.
func noteUses(id int64) map[string]func(*vfs.FS) error {
	const f = "/s/d/f"
	return map[string]func(*vfs.FS) error{
		"Versions":       func(v *vfs.FS) error { return vfstest.Err(v.Versions(f)) },
		"OpenVersion":    func(v *vfs.FS) error { return vfstest.Err(versionText(v, f, 1)) },
		"RestoreVersion": func(v *vfs.FS) error { return v.RestoreVersion(f, 1) },
		"DeleteVersion":  func(v *vfs.FS) error { return v.DeleteVersion(f, 1) },
		"DeletedFiles":   func(v *vfs.FS) error { return vfstest.Err(v.DeletedFiles("/s/d")) },
		"RestoreFolder":  func(v *vfs.FS) error { return vfstest.Err(v.RestoreFolder("/s/d", time.Unix(1, 0))) },
		"Metadata":       func(v *vfs.FS) error { return vfstest.Err(v.Metadata(f)) },
		"ChangeMetadata": func(v *vfs.FS) error { return v.ChangeMetadata(f, vfs.MetadataChange{AddTags: []string{"t"}}) },
		"Comments":       func(v *vfs.FS) error { return vfstest.Err(v.Comments(f)) },
		"AddComment":     func(v *vfs.FS) error { return vfstest.Err(v.AddComment(f, "text")) },
		"EditComment":    func(v *vfs.FS) error { return v.EditComment(f, id, "text") },
		"DeleteComment":  func(v *vfs.FS) error { return v.DeleteComment(f, id) },
	}
}

func TestVersionsAndMetadataAreClosedOutsideMounts(t *testing.T) {
	for method := range noteUses(0) {
		t.Run(method, func(t *testing.T) {
			versionTest(t, versionSpec(), []string{"s/d/f=old"}, func(s *versionSite) {
				s.write(s.manager, "/s/d/f", "new")
				comment, err := s.manager.AddComment("/s/d/f", "first")
				s.OK(err)
				use := noteUses(comment.ID)[method]
				if err := use(s.View("stranger")); !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrPermission) {
					s.t.Errorf("a stranger got %v", err)
				}
				s.has(s.manager, "/s/d/f", "old")
				if comments, err := s.manager.Comments("/s/d/f"); err != nil || len(comments) != 1 || comments[0].Text != "first" {
					s.t.Errorf("the comments are now %v, %v", comments, err)
				}
				s.OK(use(s.manager))
			})
		})
	}
}
