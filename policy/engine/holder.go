package engine

import (
	"slices"
	"strings"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/internal/wording"
)

// holder is whatever can be given mounts, tables or rules: a user, a group,
// everyone, or everyone signed in.
type holder struct {
	at      key // users.NAME or groups.NAME; empty for the site
	admin   bool
	parents []*holder
	mounts  []mountSpec
	upload  string
	general table
	tables  map[*storage]table
	rules   *node
}

func anyOf(who, holders []*holder) bool {
	return slices.ContainsFunc(who, func(h *holder) bool { return slices.Contains(holders, h) })
}

// mountSpec is a mount before {user} is filled in.
type mountSpec struct {
	path     string
	store    *storage
	writable bool
	holder   *holder
}

func (m *mountSpec) at() key {
	if m.writable {
		return m.holder.at.with("mounts")
	}
	return m.holder.at.with("read_only_mounts")
}

func (c *compiler) compileHolders() {
	c.groups = make(map[string]*holder, len(c.spec.Groups))
	c.users = make(map[string]*holder, len(c.spec.Users)+1)
	c.users[policy.Guest] = &holder{at: key{"users", policy.Guest}}
	groupNames := sortedKeys(c.spec.Groups)
	for _, name := range groupNames {
		c.groups[name] = &holder{at: key{"groups", name}}
	}
	c.compileTables(c.site, c.spec.Permissions)
	for _, name := range groupNames {
		c.compileHolder(c.groups[name], c.spec.Groups[name])
	}
	for _, name := range sortedKeys(c.spec.Users) {
		u := c.spec.Users[name]
		h := &holder{at: key{"users", name}, admin: u.Admin}
		c.users[name] = h
		if name == policy.Guest && u.Admin {
			c.fail(h.at.with("admin"), "guest is whoever is not signed in and cannot be an administrator; remove admin")
		}
		c.compileHolder(h, policy.Group{
			Groups: u.Groups, Mounts: u.Mounts, ReadOnlyMounts: u.ReadOnlyMounts,
			UploadFolder: u.UploadFolder, Permissions: u.Permissions,
		})
	}
	if name, found := tooDeep(groupNames, func(name string) []string { return c.spec.Groups[name].Groups }); found {
		c.fail(key{"groups", name, "groups"}, "groups are nested more than %d deep from here, the limit; name the outer ones directly", maxNesting)
		return
	}
	done := make(map[*holder]bool, len(groupNames))
	for _, name := range groupNames {
		c.refuseCycles(c.groups[name], done, nil)
	}
}

func (c *compiler) compileHolder(h *holder, spec policy.Group) {
	if c.hopeless() {
		return
	}
	if !validName(h.at[1]) {
		c.fail(h.at, "%q cannot be a name; use 1 to %d bytes without slashes or control characters", h.at[1], maxNameBytes)
	}
	for _, name := range spec.Groups {
		if group := c.groups[name]; group != nil {
			h.parents = append(h.parents, group)
		} else if !c.hopeless() {
			c.fail(h.at.with("groups"), "unknown group %q%s", name, hint(name, c.groups))
		}
	}
	for i, written := range slices.Concat(spec.Mounts, spec.ReadOnlyMounts) {
		m := mountSpec{writable: i < len(spec.Mounts), holder: h}
		if m.path, m.store = c.configuredPath(written, m.at()); m.store != nil {
			h.mounts = append(h.mounts, m)
		}
	}
	if spec.UploadFolder != "" {
		h.upload, _ = c.configuredPath(spec.UploadFolder, h.at.with("upload_folder"))
	}
	c.compileTables(h, spec.Permissions)
}

// refuseCycles walks depth first. In done, false marks a group on the way down.
func (c *compiler) refuseCycles(h *holder, done map[*holder]bool, via []string) {
	finished, seen := done[h]
	if seen {
		if !finished && !c.hopeless() {
			cycle := append(slices.Clone(via[slices.Index(via, h.at[1]):]), h.at[1])
			c.fail(h.at.with("groups"), "groups include each other in a cycle (%s); remove one step", wording.Printable(strings.Join(cycle, " -> ")))
		}
		return
	}
	done[h] = false
	for _, group := range h.parents {
		c.refuseCycles(group, done, append(via, h.at[1]))
	}
	done[h] = true
}

// audience resolves the who of a rule.
func (c *compiler) audience(who []string, at key) []*holder {
	if len(who) == 0 {
		c.fail(at, `the rule is for nobody; add who, such as who = ["everyone"]`)
	}
	var holders []*holder
	seen := map[*holder]bool{}
	for _, entry := range who {
		if c.hopeless() {
			break
		}
		if h := c.holderCalled(entry, at); h != nil && !seen[h] {
			seen[h] = true
			holders = append(holders, h)
		}
	}
	return holders
}

func (c *compiler) holderCalled(who string, at key) *holder {
	switch who {
	case whoOwner:
		return c.owner
	case whoEveryone:
		return c.site
	case whoSignedIn:
		return c.signedIn
	case policy.Guest:
		return c.users[policy.Guest]
	}
	kind, name, _ := strings.Cut(who, ":")
	known := c.users
	if kind == "group" {
		known = c.groups
	} else if kind != "user" {
		c.fail(at, "%q is nobody; use user:NAME, group:NAME, everyone, signed-in, guest or owner", who)
		return nil
	}
	if known[name] == nil {
		c.fail(at, "unknown %s %q%s", kind, name, hint(name, known))
	}
	return known[name]
}
