package zikula

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/fencefs/fencefs/config/internal/rows"
	"github.com/fencefs/fencefs/config/internal/tomltext"
	"github.com/fencefs/fencefs/policy"
)

const (
	// anonymousUser is the row that stands for whoever is not signed in.
	anonymousUser = 1
	activated     = 1
	maxNameBytes  = 255
)

// account is a user or a group.
type account struct {
	id       int64
	row      rows.Row
	name     string
	inactive bool
	groups   map[int64]*account
}

func inOrder(accounts map[int64]*account) []*account {
	var list []*account
	for _, id := range slices.Sorted(maps.Keys(accounts)) {
		list = append(list, accounts[id])
	}
	return list
}

func (im *importer) readAccounts(table *rows.Table, idColumn, nameColumn string) map[int64]*account {
	accounts := map[int64]*account{}
	for _, row := range table.Rows {
		a := &account{row: row, name: strings.TrimSpace(row.Text(nameColumn)), groups: map[int64]*account{}}
		switch {
		case !im.number(row, idColumn, &a.id):
		case a.id <= 0:
			im.stop(row, idColumn, "Zikula keeps %d for itself, and no row has it; remove this row", a.id)
		case accounts[a.id] != nil:
			im.stop(row, idColumn, "%d is also on line %d; export each row once", a.id, accounts[a.id].row.Source.Line)
		default:
			accounts[a.id] = a
		}
	}
	return accounts
}

func (im *importer) readGroups() {
	im.groups = im.readAccounts(im.Groups, "gid", "name")
	for _, group := range im.groups {
		group.name = norm.NFC.String(group.name)
	}
	im.settleNames(inOrder(im.groups), "group", "name", map[string]int{})
}

// readUsers keeps the Unicode form of names: a program that signs a user in
// under another spelling would pass by the bans on their groups.
func (im *importer) readUsers() {
	im.users = im.readAccounts(im.Users, "uid", "uname")
	var active []*account
	for _, user := range inOrder(im.users) {
		var state int64
		switch {
		case user.id == anonymousUser:
			user.name = policy.Guest
		case !im.number(user.row, "activated", &state):
		case state != activated:
			user.inactive = true
			im.note(user.row, "activated", "%s cannot sign in to Zikula, and is left out", rows.Show(user.name))
		default:
			active = append(active, user)
		}
	}
	// The name of an inactive user must not lead to another's rights either.
	taken := map[string]int{policy.Guest: 1}
	for _, user := range im.users {
		if user.inactive {
			taken[user.name]++
		}
	}
	im.settleNames(active, "user", "uname", taken)
}

// settleNames renames all who share a name, so that it leads to none of them.
func (im *importer) settleNames(accounts []*account, kind, column string, taken map[string]int) {
	for _, a := range accounts {
		taken[a.name]++
	}
	for _, a := range accounts {
		name, why := usable(a.name), "cannot be a name in fencefs"
		if name == a.name && name != "" {
			if why = "is reserved, or the name of another " + kind; taken[name] == 1 {
				continue
			}
		}
		if name == "" {
			name = kind
		}
		suffix := fmt.Sprint("-", a.id)
		renamed := shortened(name, maxNameBytes/2) + suffix
		for n := 2; taken[renamed] > 0; n++ {
			renamed = fmt.Sprint(shortened(name, maxNameBytes/2), suffix, "-", n)
		}
		im.note(a.row, column, "%s %s, so this %s is called %q", rows.Show(a.name), why, kind, renamed)
		a.name, taken[renamed] = renamed, 1
	}
}

// usable returns as much of a name as a configuration takes.
func usable(name string) string {
	if name == "." || name == ".." {
		return ""
	}
	return shortened(strings.Map(func(r rune) rune {
		if r == '/' || r == '\\' || unicode.IsControl(r) {
			return '-'
		}
		return r
	}, name), maxNameBytes)
}

func shortened(s string, bytes int) string { return strings.ToValidUTF8(s[:min(len(s), bytes)], "") }

func (im *importer) readMemberships() {
	if len(im.Memberships.Rows) == 0 {
		im.note(rows.Row{Source: policy.Source{File: im.Memberships.File}}, "", "there are no memberships, so no rule for a group binds anyone")
	}
	for _, row := range im.Memberships.Rows {
		var uid, gid int64
		if !im.number(row, "uid", &uid) || !im.number(row, "gid", &gid) {
			continue
		}
		switch user, group := im.users[uid], im.groups[gid]; {
		case user == nil && uid == anonymousUser:
			im.stop(row, "uid", "user 1 is whoever is not signed in, and %s lacks it; export all users", im.Users.File)
		case user == nil:
			im.note(row, "uid", "%s has no user %d, so this membership is left out", im.Users.File, uid)
		case user.inactive:
		case group == nil:
			im.strays[gid] = row
			im.note(row, "gid", "%s has no group %d, so this membership is left out", im.Groups.File, gid)
		default:
			user.groups[gid] = group
		}
	}
}

func (im *importer) writeAccounts(w *tomltext.Writer) {
	for _, group := range inOrder(im.groups) {
		w.Blank()
		w.Comment("gid %d", group.id)
		w.Table("groups", group.name)
	}
	for _, user := range inOrder(im.users) {
		if user.inactive || user.id == anonymousUser && len(user.groups) == 0 {
			continue
		}
		var groups []string
		for _, group := range inOrder(user.groups) {
			groups = append(groups, group.name)
		}
		w.Blank()
		w.Comment("uid %d", user.id)
		w.Table("users", user.name)
		w.List("groups", groups...)
	}
}
