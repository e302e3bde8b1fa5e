package typo3

import (
	"slices"
	"strings"
	"time"

	"github.com/fencefs/fencefs/config/internal/tomltext"
)

const scriptExtensions = "{php,php[3-8],phpsh,phtml,pht,phar,shtml,cgi}"

// deniedNames is the default of BE.fileDenyPattern, and TYPO3's ban on control characters.
var deniedNames = []string{"*." + scriptExtensions, "*." + scriptExtensions + ".*", "*.pl", ".htaccess", "*[\x01-\x1f\x7f]*"}

func (c *converter) write() string {
	var w tomltext.Writer
	for _, store := range c.storages {
		c.writeStorage(&w, store)
	}
	w.Blank()
	w.Comment("In TYPO3 everything starts off; fencefs would let everyone read.")
	w.Table("permissions", "default")
	w.String("level", "none")
	for _, store := range c.storages {
		writeTable(&w, siteTable(store), "permissions", "storage", store.name)
	}
	for _, group := range c.groups {
		writeHolder(&w, "groups", group)
	}
	for _, user := range c.users {
		writeHolder(&w, "users", user)
	}
	for _, user := range c.users {
		writeClosed(&w, user, "starttime", "valid_until", user.from)
		writeClosed(&w, user, "endtime", "valid_from", user.until)
	}
	for _, f := range c.guardsProcessing() {
		w.Entry("rules")
		w.String("description", "TYPO3 lets no editor remove its processing folder")
		w.List("who", "signed-in")
		w.String("path", f.path)
		w.String("applies", "self")
		w.List("deny", removingFolders.names()...)
	}
	return w.Text()
}

func (c *converter) writeStorage(w *tomltext.Writer, store *storage) {
	w.Blank()
	w.Comment("%s", store.label)
	w.Table("storages", store.name)
	if c.snippet {
		w.String("driver", "memory")
	} else {
		w.String("path", store.folder)
	}
	if !store.writable {
		w.Bool("read_only", true)
	}
	if !store.browsable {
		w.Bool("browsable", false)
	}
	if !store.online {
		w.Bool("online", false)
	}
	w.List("deny_names", deniedNames...)
}

func writeHolder(w *tomltext.Writer, kind string, h *holder) {
	e := h.entry
	w.Blank()
	for _, comment := range slices.Concat([]string{h.label}, e.comments) {
		w.Comment("%s", comment)
	}
	w.Table(kind, h.name)
	if e.admin {
		w.Bool("admin", true)
	}
	var groups []string
	for _, group := range e.groups {
		groups = append(groups, group.name)
	}
	if groups != nil {
		w.List("groups", groups...)
	}
	writeMounts(w, e.mounts)
	if e.upload.store != nil {
		w.String("upload_folder", e.upload.path)
	}
	writeTable(w, e.general, kind, h.name, "permissions", "default")
	for _, store := range e.storages() {
		writeTable(w, e.specific[store], kind, h.name, "permissions", "storage", store.name)
	}
}

func writeMounts(w *tomltext.Writer, mounts []mount) {
	unwritten := reach{}.add(mounts)
	for _, writable := range []bool{true, false} {
		var paths, sources []string
		for _, m := range mounts {
			if is, left := unwritten[m.folder]; left && is == writable && m.writable == writable {
				delete(unwritten, m.folder)
				paths, sources = append(paths, m.path), append(sources, m.at.label)
			}
		}
		if paths == nil {
			continue
		}
		if sources = slices.Compact(sources); sources[0] != "" {
			w.Comment("%s", strings.Join(sources, "; "))
		}
		if writable {
			w.List("mounts", paths...)
		} else {
			w.List("read_only_mounts", paths...)
		}
	}
}

func writeTable(w *tomltext.Writer, t table, key ...string) {
	if t.named != 0 {
		w.Table(key...)
	}
	for name, flag := range t.named.each() {
		w.Bool(name, t.granted.has(flag))
	}
}

// writeClosed refuses a user everything on one side of a bound.
func writeClosed(w *tomltext.Writer, user *holder, column, key string, bound time.Time) {
	if bound.IsZero() {
		return
	}
	w.Entry("rules")
	w.String("description", "the account's "+column+" in TYPO3")
	w.List("who", "user:"+user.name)
	w.String("path", "/")
	w.Bool("go_on", false)
	w.Time(key, bound)
}
