package engine

import (
	"maps"
	"slices"
	"strings"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/internal/wording"
)

// builtinLevels has the same form as a site's own levels: each entry lists
// rights and other levels.
var builtinLevels = map[string][]string{
	"none": {},
	"view": {"readFile", "readFolder", "readMetadata", "downloadFolder"},
	"contribute": {
		"view", "addFile", "writeFile", "copyFile", "renameFile", "addFolder", "copyFolder",
		"writeFolder", "writeMetadata", "comment", "moderate",
	},
	"manage": {
		"contribute", "moveFile", "deleteFile", "moveFolder", "renameFolder", "deleteFolder",
		"recursivedeleteFolder", "share",
	},

	"zikula:none":     {},
	"zikula:overview": {"readFolder"},
	"zikula:read":     {"zikula:overview", "readFile", "readMetadata", "downloadFolder"},
	"zikula:comment":  {"zikula:read", "comment"},
	"zikula:moderate": {"zikula:comment", "moderate"},
	"zikula:edit":     {"zikula:moderate", "writeFile", "renameFile", "renameFolder", "writeFolder", "writeMetadata"},
	"zikula:add":      {"zikula:edit", "addFile", "addFolder", "copyFile", "copyFolder"},
	"zikula:delete":   {"zikula:add", "moveFile", "moveFolder", "deleteFile", "deleteFolder", "recursivedeleteFolder"},
	"zikula:admin":    {"zikula:delete", "share", "administer"},

	"media:none":                  {},
	"media:overview":              {"readFolder"},
	"media:add-media":             {"addFile", "writeFolder"},
	"media:add-sub-collections":   {"addFolder", "writeFolder"},
	"media:download-collection":   {"media:overview", "downloadFolder"},
	"media:media-details":         {"media:overview", "readMetadata"},
	"media:download-single-media": {"media:media-details", "media:download-collection", "readFile"},
	"media:edit-media":            {"media:download-single-media", "media:add-media", "writeFile", "renameFile", "moveFile", "writeMetadata"},
	"media:edit-collection":       {"media:download-collection", "renameFolder", "moveFolder", "writeFolder"},
	"media:delete-media":          {"media:edit-media", "deleteFile"},
	"media:delete-collection":     {"media:delete-media", "media:edit-collection", "media:add-sub-collections", "deleteFolder", "recursivedeleteFolder"},
	"media:enhance-permissions":   {"media:delete-collection", "share"},
	"media:change-permissions":    {"media:enhance-permissions", "administer"},

	"kentico:see-content":   {"view"},
	"kentico:file-create":   {"addFile", "copyFile", "writeFolder"},
	"kentico:folder-create": {"addFolder", "copyFolder", "writeFolder"},
	"kentico:file-modify":   {"writeFile", "renameFile", "moveFile", "writeMetadata", "writeFolder"},
	"kentico:folder-modify": {"renameFolder", "moveFolder", "writeFolder"},
	"kentico:file-delete":   {"deleteFile", "writeFolder"},
	"kentico:folder-delete": {"deleteFolder", "recursivedeleteFolder", "writeFolder"},
	"kentico:module-read":   {"kentico:see-content"},
	"kentico:module-manage": {
		"kentico:file-create", "kentico:folder-create", "kentico:file-modify", "kentico:folder-modify",
		"kentico:file-delete", "kentico:folder-delete",
	},
	"kentico:document-read":        {"view"},
	"kentico:document-modify":      {"addFile", "writeFile", "renameFile", "deleteFile", "writeMetadata", "writeFolder"},
	"kentico:document-create":      {"addFile", "addFolder", "writeFolder"},
	"kentico:document-browse-tree": {"readFolder"},
}

// compileLevels resolves every level, used or not, so that a broken one is
// reported before somebody relies on it.
func (c *compiler) compileLevels() {
	c.levelSpecs = maps.Clone(builtinLevels)
	names := sortedKeys(c.spec.Levels)
	for _, name := range names {
		lower := strings.ToLower(name)
		switch _, taken := c.levelSpecs[lower]; {
		case taken || rightNamed(name) != 0:
			c.fail(key{"levels", name}, "%q is already the name of a right or level; choose another", name)
		case strings.Contains(name, ":") || !validName(name):
			c.fail(key{"levels", name}, "%q cannot name a level; use letters, digits, - and _", name)
		default:
			c.levelSpecs[lower] = c.spec.Levels[name]
		}
	}
	c.refuseDeepLevels(names)
	for _, name := range names {
		if c.hopeless() {
			return
		}
		c.level(name, key{"levels", name}, nil)
	}
	for name := range builtinLevels {
		c.level(name, nil, nil)
	}
}

// refuseDeepLevels counts only the spec's own levels. If they are too deep, it
// settles them all as empty, so that nothing walks down them.
func (c *compiler) refuseDeepLevels(names []string) {
	own := make(map[string]string, len(names))
	for _, name := range names {
		own[strings.ToLower(name)] = name
	}
	start, found := tooDeep(names, func(name string) (members []string) {
		for _, member := range c.spec.Levels[name] {
			if written, ok := own[strings.ToLower(member)]; ok {
				members = append(members, written)
			}
		}
		return members
	})
	if found {
		c.fail(key{"levels", start}, "levels are nested more than %d deep from here, the limit; list their rights directly", maxNesting)
		for lower := range own {
			c.levels[lower] = 0
		}
	}
}

// level returns the rights of a level. via is the chain of levels that led here.
func (c *compiler) level(name string, at key, via []string) policy.Rights {
	lower := strings.ToLower(name)
	if rights, done := c.levels[lower]; done {
		return rights
	}
	members, known := c.levelSpecs[lower]
	if !known {
		c.fail(at, "unknown level %q%s", name, hint(name, c.levelSpecs))
		return 0
	}
	if start := slices.Index(via, lower); start >= 0 {
		c.fail(at, "levels include each other in a cycle (%s); remove one step",
			strings.Join(append(slices.Clone(via[start:]), lower), " -> "))
		return 0
	}
	rights := c.rightsOf(members, key{"levels", name}, append(via, lower))
	c.levels[lower] = rights
	return rights
}

// rightsOf unites a list of rights and levels.
func (c *compiler) rightsOf(names []string, at key, via []string) policy.Rights {
	var set policy.Rights
	for _, name := range names {
		if c.hopeless() {
			break
		}
		if right := rightNamed(name); right != 0 {
			set |= right
		} else if _, isLevel := c.levelSpecs[strings.ToLower(name)]; isLevel {
			set |= c.level(name, at, via)
		} else {
			known := maps.Clone(c.levelSpecs)
			for _, right := range wording.RightNames {
				known[right] = nil
			}
			c.fail(at, "unknown right or level %q%s", name, hint(name, known))
		}
	}
	return set
}
