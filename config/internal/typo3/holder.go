package typo3

import (
	"slices"
	"time"

	"github.com/fencefs/fencefs/config/internal/rows"
	"github.com/fencefs/fencefs/config/internal/tsconfig"
	"github.com/fencefs/fencefs/policy"
)

// holder is a user or a group.
type holder struct {
	record
	name    string
	groups  []*holder // usergroup or subgroup
	flags   flags
	mounts  []mount
	scripts []*tsconfig.Script

	admin, groupMounts bool
	from, until        time.Time // zero where there is no bound to come

	// order has a user's groups as TYPO3 reads them, and reached their mounts.
	order   []*holder
	reached []mount
	// general is what a user holds in a storage without switches or TSconfig of its own.
	general flags
	// held is what a user, or any member of a group, is to hold in each storage that they have mounted.
	held   map[*storage]flags
	upload folder

	entry *entry
}

var holderColumns = []string{"deleted", "file_mountpoints", "file_permissions", "TSconfig", "tsconfig_includes"}

func (c *converter) readHolders(groupFile, userFile File) {
	before := len(c.stops)
	_, groups := c.records(groupFile, "be_groups", "title", slices.Concat([]string{"hidden", "subgroup"}, holderColumns)...)
	readable := len(c.stops) == before
	for _, r := range groups {
		c.groupByUID[r.uid] = nil
		switch {
		case r.is("deleted"):
		case r.is("hidden"):
			c.note(r.place, "left out, since it is hidden")
		default:
			group := &holder{record: r, groupMounts: true}
			c.groupByUID[r.uid], c.groups = group, append(c.groups, group)
		}
	}
	_, users := c.records(userFile, "be_users", "username",
		slices.Concat([]string{"username", "admin", "disable", "starttime", "endtime", "usergroup", "options"}, holderColumns)...)
	for _, r := range users {
		if user := c.activeUser(r); user != nil {
			c.users = append(c.users, user)
		}
	}
	if readable {
		c.fill("group", c.groups, "subgroup")
		c.fill("user", c.users, "usergroup")
	}
}

// activeUser returns nil for someone who can never sign in again.
func (c *converter) activeUser(r record) *holder {
	const lastYear = 9999 // of a date in TOML
	if r.is("deleted") {
		return nil
	}
	user := &holder{record: r, admin: r.is("admin"), groupMounts: r.number("options")&2 != 0}
	start, end, never := r.number("starttime"), r.number("endtime"), time.Date(lastYear, 1, 1, 0, 0, 0, 0, time.UTC).Unix()
	why := ""
	switch {
	case r.is("disable"):
		why = "the user is disabled"
	case end != 0 && end <= max(c.Now.Unix(), start):
		why = "the user's endtime has passed, or lies before their starttime"
	case start >= never || end >= never:
		c.stop(r.place, "starttime or endtime lies after the year 9998; export them in seconds, as TYPO3 stores them")
	case r.number("pid") != 0:
		why = "TYPO3 lets nobody sign in whose pid is not 0"
	case r.title == "":
		why = "nobody can sign in without a username"
	case r.title == "_cli_":
		why = "this is TYPO3's own account for its command line"
	}
	if why != "" {
		c.note(r.place, "left out, since %s", why)
		return nil
	}
	if start > c.Now.Unix() {
		user.from = time.Unix(start, 0).UTC()
	}
	if end != 0 {
		user.until = time.Unix(end, 0).UTC()
	}
	return user
}

func (c *converter) fill(kind string, holders []*holder, groupColumn string) {
	var claims []claim
	for _, h := range holders {
		claims = append(claims, claim{&h.record, h.title, &h.name})
		for _, uid := range h.uids(groupColumn) {
			group, exists := c.groupByUID[uid]
			if group != nil {
				h.groups = append(h.groups, group)
			} else if !exists && !h.admin {
				c.stop(h.in(groupColumn), "be_groups lacks the group %d, whose TSconfig may take rights away; export every row, or add one with that uid and deleted = 1 if it no longer exists", uid)
			}
		}
		for _, name := range commaList(h.row.Text("file_permissions")) {
			h.flags |= flagNamed(name)
			c.noteLookalike(h.in("file_permissions"), name, flagNames...)
		}
		if !h.admin {
			h.mounts = c.mountsOf(&h.record)
		}
		h.scripts = c.scriptsOf(h)
	}
	c.giveNames(kind, claims, func(name string) bool { return kind == "user" && name == policy.Guest })
}

// groupOrder returns the groups as TYPO3 reads them: each after its subgroups, and
// at its last place if it is reached twice. Walking backwards finds that place first.
func (c *converter) groupOrder(h *holder, direct []*holder) (order []*holder) {
	const maxDepth = 1000
	seen := map[*holder]bool{}
	var visit func(groups []*holder, depth int)
	visit = func(groups []*holder, depth int) {
		c.spend(h.place, 4*len(groups))
		for _, group := range slices.Backward(groups) {
			if depth > maxDepth {
				c.stop(h.place, "subgroups are nested more than %d deep, at %s", maxDepth, rows.Show(group.title))
				return
			}
			if !seen[group] {
				seen[group] = true
				order = append(order, group)
				visit(group.groups, depth+1)
			}
		}
	}
	visit(direct, 1)
	slices.Reverse(order)
	return order
}
