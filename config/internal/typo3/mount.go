package typo3

import (
	"path"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/fencefs/fencefs/config/internal/rows"
)

// folder is a place in the configuration. The zero folder is none.
type folder struct {
	store *storage
	path  string // /STORAGE/below
}

func (f folder) covers(inner folder) bool {
	return f.path == inner.path || strings.HasPrefix(inner.path, f.path+"/")
}

type mount struct {
	folder
	writable bool
	// TYPO3 keeps one mount for each key: the last by sorting.
	key     string
	sorting int64
	at      place
}

func (c *converter) readMounts(file File) {
	table, records := c.records(file, "sys_filemounts", "title", "pid", "hidden", "deleted", "read_only")
	hasBase := table.Has("base") && table.Has("path")
	if len(records) > 0 && !table.Has("identifier") && !hasBase {
		c.stop(records[0].place, "there is no column identifier; export it, or base and path from TYPO3 11")
		return
	}
	for _, r := range records {
		c.mountByUID[r.uid] = mount{}
		if r.is("deleted") || r.is("hidden") {
			continue
		}
		if r.number("pid") != 0 {
			c.note(r.place, "left out, since TYPO3 ignores a mount whose pid is not 0")
			continue
		}
		m := mount{writable: !r.is("read_only"), key: r.row.Text("identifier"), sorting: r.number("sorting"), at: r.place}
		identifier := m.key
		if !table.Has("identifier") { // an upgraded site keeps base and path, but no longer reads them
			base := strconv.FormatInt(r.number("base"), 10)
			m.key, identifier = base+r.row.Text("path"), base+":"+r.row.Text("path")
		}
		m.folder = c.folder(identifier, r.place)
		c.mountByUID[r.uid] = m
	}
}

// folder resolves an identifier such as 1:/team/, or else notes why it is left out.
func (c *converter) folder(identifier string, at place) folder {
	f, why := c.resolve(identifier)
	if why != "" {
		c.note(at, "the folder %s is left out, since %s", rows.Show(identifier), why)
	}
	return f
}

func (c *converter) resolve(identifier string) (f folder, why string) {
	const mostBytes = 4096
	number, below, _ := strings.Cut(identifier, ":")
	uid, err := strconv.ParseInt(strings.TrimSpace(number), 10, 64)
	if below = strings.Trim(below, " \t\r\n"); err != nil || below == "" {
		return folder{}, "it does not have the form 1:/folder/"
	}
	store := c.storage(uid)
	if store != nil && store.lowerCase {
		below = strings.ToLower(below)
	}
	switch {
	case store == nil:
		return folder{}, "its storage is not imported"
	case strings.Contains(below, "{user}"):
		return folder{}, "fencefs would read {user} as each user's name; rename the folder"
	case slices.Contains(strings.Split(below, "/"), "..") || strings.Contains(below, `\`) || strings.ContainsFunc(below, unicode.IsControl):
		return folder{}, `its path has "..", a backslash or a control character; write it plainly`
	case len(below) > mostBytes:
		return folder{}, "its path is longer than 4096 bytes"
	}
	return folder{store, path.Join("/", store.name, below)}, ""
}

func (c *converter) mountsOf(r *record) (mounts []mount) {
	for _, uid := range r.uids("file_mountpoints") {
		if m, exists := c.mountByUID[uid]; !exists {
			c.note(r.in("file_mountpoints"), "the mount %d is left out, since sys_filemounts does not have it", uid)
		} else if m.store != nil {
			mounts = append(mounts, m)
		}
	}
	return mounts
}

// prevailing drops each writable mount that a read-only one with the same key replaces.
// Where sorting does not tell which of the two is the last, the read-only one counts.
func (c *converter) prevailing(mounts []mount) []mount {
	last := map[string]mount{}
	for _, m := range mounts {
		if other, seen := last[m.key]; !seen || m.sorting > other.sorting || m.sorting == other.sorting && !m.writable {
			last[m.key] = m
		}
	}
	return slices.DeleteFunc(mounts, func(m mount) bool {
		other := last[m.key]
		if m.writable && !other.writable {
			c.note(m.at, "whoever also has the read-only mount of the same folder (%s) can only read it, since TYPO3 keeps the last of the two by sorting", other.at.label)
		}
		return m.writable && !other.writable
	})
}

// reach tells for each mounted folder whether it is writable.
type reach map[folder]bool

func (r reach) add(mounts []mount) reach {
	for _, m := range mounts {
		r[m.folder] = r[m.folder] || m.writable
	}
	return r
}

func (r reach) includes(m mount) bool {
	writable, mounted := r[m.folder]
	return mounted && (writable || !m.writable)
}
