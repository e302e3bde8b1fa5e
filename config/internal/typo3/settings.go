package typo3

import (
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fencefs/fencefs/config/internal/rows"
	"github.com/fencefs/fencefs/config/internal/tsconfig"
)

// settings is what someone's TSconfig, all taken together, says about files.
type settings struct {
	general  table
	specific map[*storage]table
	mounts   []mount
	upload   folder
}

// evaluate runs the site's scripts and then the given ones. Many users share a result.
func (c *converter) evaluate(at place, scripts []*tsconfig.Script) *settings {
	var key []byte
	for _, script := range scripts {
		key = append(strconv.AppendInt(key, int64(c.origins[script].id), 10), ' ')
	}
	c.spend(at, len(scripts))
	if known := c.evaluated[string(key)]; known != nil {
		return known
	}
	var tree tsconfig.Tree
	for _, script := range slices.Concat(c.siteScripts, scripts) {
		if remark, refused := errors.AsType[tsconfig.Remark](tree.Apply(script)); refused {
			c.stop(c.origins[remark.Script].line(remark.Line), "%s", remark.Message)
			return &settings{}
		}
	}
	c.spend(at, tree.Steps())
	s := c.readSettings(tree.Root())
	c.evaluated[string(key)] = s
	return s
}

func (c *converter) readSettings(root *tsconfig.Node) *settings {
	file := c.find(root, "permissions", "file")
	s := &settings{general: c.readTable(c.find(file, "default")), specific: map[*storage]table{}}
	storages := c.find(file, "storage")
	for _, name := range storages.Names() {
		node := storages.Find(name)
		if uid, _ := strconv.ParseInt(name, 10, 64); strconv.FormatInt(uid, 10) != name {
			c.note(c.where(node), "TYPO3 ignores permissions.file.storage.%.40s, and so does the import; it needs the uid of a storage there", name)
		} else if store := c.storage(uid); store != nil {
			s.specific[store] = c.readTable(node)
		}
	}
	for _, name := range file.Names() {
		if flagNamed(name) != 0 {
			c.note(c.where(file.Find(name)), "TYPO3 ignores permissions.file.%s, and so does the import; it belongs below permissions.file.default", name)
		}
	}
	if node := c.find(root, "options", "defaultUploadFolder"); node.True() {
		identifier, _ := node.Value()
		s.upload = c.folder(identifier, c.where(node))
	}
	if node := c.find(root, "options", "folderTree", "altElementBrowserMountPoints"); node.True() {
		s.mounts = c.readBrowserMounts(node)
	}
	return s
}

func (c *converter) readTable(node *tsconfig.Node) (t table) {
	for _, name := range node.Names() {
		entry, flag := node.Find(name), flagNamed(name)
		c.noteLookalike(c.where(entry), name, flagNames...)
		value, assigned := entry.Value()
		if flag == 0 || !assigned {
			continue
		}
		if t.named |= flag; !entry.True() {
			continue
		}
		if t.granted |= flag; value != "1" && !strings.EqualFold(value, "true") {
			c.note(c.where(entry), "%s = %s grants the right, here as in TYPO3, where only 0 or nothing means off; write 0 or 1", name, rows.Show(value))
		}
	}
	return t
}

func (c *converter) readBrowserMounts(node *tsconfig.Node) (mounts []mount) {
	list, _ := node.Value()
	at := c.where(node)
	c.spend(at, len(list))
	for _, identifier := range commaList(list) {
		if store := c.defaultStorage(); store != nil && !strings.Contains(identifier, ":") {
			identifier = strconv.FormatInt(store.uid, 10) + ":" + identifier
		}
		if strings.Count(identifier, ":") > 1 {
			c.note(at, "the folder %s is left out, since TYPO3 reads no more than one colon here", rows.Show(identifier))
		} else if f := c.folder(identifier, at); f.store != nil {
			// It follows every record, and its key is that of a record in TYPO3 11.
			mounts = append(mounts, mount{folder: f, key: strings.Replace(identifier, ":", "", 1), sorting: math.MaxInt64, at: at})
		}
	}
	return mounts
}

// find follows a key, and notes the keys on the way that only look like it.
func (c *converter) find(node *tsconfig.Node, key ...string) *tsconfig.Node {
	for _, part := range key {
		for _, name := range node.Names() {
			if strings.EqualFold(name, part) {
				c.noteLookalike(c.where(node.Find(name)), name, part)
			}
		}
		node = node.Find(part)
	}
	return node
}

func (c *converter) noteLookalike(at place, name string, known ...string) {
	for _, meant := range known {
		if name != meant && strings.EqualFold(name, meant) {
			c.note(at, "TYPO3 ignores %q because of its letter case, and so does the import; write %s if it should count", name, meant)
		}
	}
}

func (c *converter) where(node *tsconfig.Node) place { return c.origins[node.Script].line(node.Line) }
