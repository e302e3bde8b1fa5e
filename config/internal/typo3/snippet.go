package typo3

import (
	"fmt"
	"slices"

	"github.com/fencefs/fencefs/policy"
)

// ConvertSnippet is [Convert] for one text of TSconfig, which becomes the group typo3.
func ConvertSnippet(file File, site Site) (toml string, notes []policy.Problem, err error) {
	c := newConverter(site)
	c.snippet = true
	c.readSiteTSconfig()
	group := &holder{name: "typo3", scripts: c.parseFile(file)}
	group.File = file.Name
	s := c.standingOf(group.place, []*holder{group})
	named := s.general.named != 0 || len(s.mounts) > 0 || s.upload.store != nil
	for _, t := range s.specific {
		named = named || t.named != 0
	}
	if !named && c.stops == nil {
		c.stop(group.place, "it sets no right below permissions.file, and no folder; check that it is user TSconfig, and not an exported table")
		c.stops = append(c.stops, c.notes...)
	}
	if c.storages == nil {
		c.storage(1)
	}
	slices.SortFunc(c.storages, byUID)
	// Mounts are not known, and can be anywhere.
	c.narrowFor(group, s, c.wholeStorages())
	group.entry = &entry{mounts: s.mounts, upload: s.upload, specific: map[*storage]table{}}
	group.entry.general = table{s.general.named &^ replaceFile, group.general}
	group.entry.layOutStorages(group, inheritance{})
	c.note(group.place, "a snippet has no records: a right that it does not name is off, and the storages are empty stand-ins; give each a path in place of its driver, and add users with mounts and groups = [\"typo3\"]")
	group.label = file.Name
	c.groups = []*holder{group}
	return c.finish()
}

// storage returns the storage with a uid, or nil if it is not imported.
func (c *converter) storage(uid int64) *storage {
	const mostInSnippet = 1000
	if c.snippet && uid > 0 && c.storageByUID[uid] == nil {
		if len(c.storages) == mostInSnippet {
			c.stop(place{}, "the snippet names more than %d storages; check that it is the right text", mostInSnippet)
			return nil
		}
		s := &storage{name: fmt.Sprintf("storage-%d", uid), online: true, browsable: true, writable: true}
		s.uid, s.label = uid, fmt.Sprintf("stands for sys_file_storage %d", uid)
		c.storageByUID[uid], c.storages = s, append(c.storages, s)
	}
	return c.storageByUID[uid]
}
