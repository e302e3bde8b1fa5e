package typo3

import (
	"encoding/xml"
	"io"
	"path/filepath"
	"strings"

	"github.com/fencefs/fencefs/config/internal/rows"
)

type storage struct {
	record
	name, folder, processing               string
	online, browsable, writable, isDefault bool
	// lowerCase tells that TYPO3 puts every path into lower case before it uses it.
	lowerCase bool
}

func (s *storage) takesChanges() bool { return s.online && s.writable }

func (c *converter) readStorages(file File) {
	before := len(c.stops)
	_, records := c.records(file, "sys_file_storage", "name", "deleted", "driver", "is_online", "is_browsable", "is_writable", "configuration")
	var claims []claim
	for _, r := range records {
		c.storageByUID[r.uid] = nil
		s := &storage{record: r}
		if r.is("deleted") || !c.locate(s) {
			continue
		}
		s.online, s.browsable, s.writable, s.isDefault = r.is("is_online"), r.is("is_browsable"), r.is("is_writable"), r.is("is_default")
		s.processing = strings.TrimSpace(r.row.Text("processingfolder"))
		c.noteSwitches(s)
		c.storageByUID[r.uid], c.storages = s, append(c.storages, s)
		// An installation calls its first storage "fileadmin/ (auto-created)".
		claims = append(claims, claim{&s.record, strings.Trim(strings.TrimSuffix(r.title, "(auto-created)"), "/ "), &s.name})
	}
	c.giveNames("storage", claims, func(name string) bool { return name[0] == '@' })
	if c.storages == nil && len(c.stops) == before {
		c.stop(inFile(file.Name), "there is no storage with the driver Local and a base path, so there is nothing to import")
		c.stops = append(c.stops, c.notes...)
	}
}

func (c *converter) noteSwitches(s *storage) {
	switch {
	case !s.online:
		c.note(s.place, "an offline storage gives no access at all, where TYPO3 still reads and writes a known file")
		return
	case !s.browsable:
		c.note(s.place, "it cannot be browsed, so nobody gets %s there: TYPO3 has to read a folder for these", needListing)
	}
	if s.is("is_public") {
		c.note(s.place, "is_public is not carried over, since public = true would let everyone read every file, past mounts and rights")
	}
	if s.lowerCase {
		c.note(s.place, "it is not case-sensitive, so its mounts are written in lower case, as TYPO3 uses them; fencefs leaves new names as they are")
	}
}

// locate finds the storage's folder, and tells whether it has one.
func (c *converter) locate(s *storage) bool {
	// Another driver's configuration can hold secrets, and is never read.
	if driver := strings.TrimSpace(s.row.Text("driver")); driver != "Local" {
		c.note(s.place, "left out with its mounts, since its driver is %s; add it by hand if it is S3 or SFTP", rows.Show(driver))
		return false
	}
	fields, ok := flexForm(s.row.Text("configuration"))
	if !ok {
		c.stop(s.in("configuration"), "this is not the FlexForm XML that TYPO3 writes; export the column again, whole and as text")
		return false
	}
	sensitive, stated := fields["caseSensitive"]
	s.lowerCase = stated && (sensitive == "" || sensitive == "0")
	switch base := fields["basePath"]; {
	case base != "" && fields["pathType"] == "relative":
		if c.Root == "" {
			c.stop(s.place, "its base path %s is relative; name the site's public folder with --site-root", rows.Show(base))
		}
		s.folder = filepath.Join(c.Root, base)
	case strings.HasPrefix(base, "/") || filepath.IsAbs(base):
		s.folder = filepath.Clean(base)
	default:
		c.note(s.place, "left out with its mounts, since its base path %s is neither absolute nor marked as relative", rows.Show(base))
	}
	return s.folder != ""
}

// flexForm returns the fields of a storage's configuration.
func flexForm(text string) (map[string]string, bool) {
	var form struct {
		Fields []struct {
			Name  string `xml:"index,attr"`
			Value string `xml:"value"`
		} `xml:"data>sheet>language>field"`
	}
	if text = strings.TrimSpace(text); text == "" {
		return nil, true
	}
	decoder := xml.NewDecoder(strings.NewReader(text))
	// Whatever the XML declares, the export has been decoded already.
	decoder.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) { return input, nil }
	err := decoder.Decode(&form)
	fields := map[string]string{}
	for _, field := range form.Fields {
		fields[field.Name] = strings.TrimSpace(field.Value)
	}
	return fields, err == nil
}

func (c *converter) defaultStorage() *storage {
	for _, s := range c.storages {
		if s.isDefault {
			return s
		}
	}
	return nil
}
