package typo3

import (
	"cmp"
	"maps"
	"slices"
)

// entry is a user or group as the configuration has it.
type entry struct {
	admin    bool
	groups   []*holder
	mounts   []mount
	upload   folder
	general  table
	specific map[*storage]table
	comments []string
	complete bool
}

// inheritance is what fencefs gives the members of some groups.
type inheritance struct {
	groups   []*holder // nested ones included, nearest first
	general  flags
	specific map[*storage]table // any grant wins
}

func (c *converter) inherit(at place, direct []*holder) inheritance {
	in := inheritance{specific: map[*storage]table{}}
	seen := map[*holder]bool{}
	for queue := slices.Clone(direct); len(queue) > 0; queue = queue[1:] {
		group := queue[0]
		if seen[group] {
			continue
		}
		seen[group] = true
		in.groups, queue = append(in.groups, group), append(queue, group.entry.groups...)
		in.general |= group.entry.general.granted
		for store, t := range group.entry.specific {
			in.specific[store] = table{in.specific[store].named | t.named, in.specific[store].granted | t.granted}
		}
		c.spend(at, len(group.entry.specific))
	}
	return in
}

// siteTable is the table that everyone has for a storage.
func siteTable(store *storage) table {
	if store.browsable {
		return table{}
	}
	return table{named: needListing}
}

// tableFor returns all that stands above the default tables in a storage.
func (in inheritance) tableFor(store *storage) table {
	return table{in.specific[store].named | siteTable(store).named, in.specific[store].granted}
}

func (in inheritance) upload() folder {
	for _, group := range in.groups {
		if group.entry.upload.store != nil {
			return group.entry.upload
		}
	}
	return folder{}
}

// layOutGroup writes down what the group adds to its subgroups for someone who has no other.
func (c *converter) layOutGroup(group *holder) {
	if group.entry != nil || c.stops != nil {
		return
	}
	e := &entry{mounts: group.mounts, specific: map[*storage]table{}}
	group.entry = e
	order := c.groupOrder(group, []*holder{group})
	for _, sub := range group.groups {
		if c.layOutGroup(sub); c.stops != nil {
			return
		}
		if !sub.entry.complete {
			c.note(group.in("subgroup"), "%s is left out of this list, which would form a cycle; the users keep all their groups", sub.label)
		} else if !slices.Contains(e.groups, sub) {
			e.groups = append(e.groups, sub)
		}
	}
	s, in := c.standingOf(group.place, order), c.inherit(group.place, e.groups)
	c.spend(group.place, 8*len(c.storages))
	c.layOutGroupTables(group, s, in)
	c.noteRevoked(group)
	if s.upload != in.upload() {
		e.upload = s.upload
	}
	e.complete = true
}

func (c *converter) noteRevoked(group *holder) {
	off := func(s *settings) flags { return s.general.named &^ s.general.granted &^ replaceFile }
	if revoked := off(c.evaluate(group.place, group.scripts)) &^ off(c.evaluate(group.place, nil)); revoked != 0 {
		c.note(group.place, "its TSconfig turns off %s, but here another group's grant wins; the imported users are corrected, so do the same for those whom you add", revoked)
	}
}

// layOutGroupTables keeps a flag that is of no use in this group alone if a member
// has the rest from elsewhere, so that groups which complement each other stay readable.
func (c *converter) layOutGroupTables(group *holder, s standing, in inheritance) {
	var used, surplus flags
	for _, held := range group.held {
		used |= held
	}
	e := group.entry
	kept, _ := narrow(s.in(nil), nil)
	grants := (kept | s.in(nil)&used) &^ in.general
	e.general = table{grants, grants}
	var found departures
	for _, store := range c.storages {
		kept, all := narrow(s.in(store), store)
		want := kept | s.in(store)&group.held[store]
		above, own := in.tableFor(store), s.specific[store]
		got := above.over(in.general | grants)
		repeated := above.named &^ (above.granted ^ want)
		named := own.named&^repeated&^replaceFile | want&^got | s.in(store)&got&^want
		named &^= above.granted // a grant cannot be taken back
		e.specific[store] = table{named, named & want}
		surplus |= e.specific[store].over(got) &^ kept
		for _, d := range all {
			if d.lost &^= want; d.lost != 0 && group.held == nil { // members have notes of their own
				found.add(store, d)
			}
		}
	}
	c.noteDepartures(group.place, found)
	if surplus != 0 {
		c.note(group.place, "this group alone grants %s where TYPO3 does not; the imported users are corrected, so do the same for those whom you add", surplus)
	}
}

// layOutUser gives the user their groups, and whatever else makes the result exact.
func (c *converter) layOutUser(user *holder) {
	if c.stops != nil {
		return
	}
	e := &entry{specific: map[*storage]table{}}
	user.entry = e
	if user.admin {
		why := c.limitOnAdmin(user)
		if why == "" {
			e.admin, e.upload = true, user.upload
			return
		}
		c.note(user.place, "this administrator is imported as a user who has every storage, since admin = true would pass %s", why)
	} else {
		e.groups = c.groupsThatFit(user)
	}
	in := c.inherit(user.place, e.groups)
	inherited := reach{}
	for _, group := range in.groups {
		inherited.add(group.entry.mounts)
	}
	e.mounts = slices.DeleteFunc(slices.Clone(user.reached), inherited.includes)
	e.layOutTables(user, in)
	if len(in.groups) > 0 && (e.general.named != 0 || len(e.specific) > 0) {
		e.comments = append(e.comments, "The tables hold what the user's record, the order of TSconfig or a note above changes.")
	}
	if user.upload != cmp.Or(in.upload(), e.fallbackUpload(in)) {
		e.upload = user.upload
	}
}

// limitOnAdmin names what binds an administrator in TYPO3, but would not in fencefs.
func (c *converter) limitOnAdmin(user *holder) string {
	if !user.from.IsZero() || !user.until.IsZero() {
		return "starttime and endtime"
	}
	for _, store := range c.storages {
		if store.online && !store.browsable {
			return "the limits of /" + store.name + ", which cannot be browsed"
		}
	}
	return ""
}

// groupsThatFit returns the user's groups, but for those that would bring a mount
// which TYPO3 does not give them. It adds those that a cycle or such a group has cut off.
func (c *converter) groupsThatFit(user *holder) (groups []*holder) {
	own := reach{}.add(user.reached)
	fitting := map[*holder]bool{}
	var fits func(*holder) bool
	fits = func(group *holder) bool {
		if _, known := fitting[group]; !known {
			fitting[group] = !slices.ContainsFunc(group.mounts, func(m mount) bool { return !own.includes(m) }) &&
				!slices.ContainsFunc(group.entry.groups, func(sub *holder) bool { return !fits(sub) })
		}
		return fitting[group]
	}
	member := map[*holder]bool{}
	var join func(*holder)
	join = func(group *holder) {
		if !member[group] {
			member[group] = true
			for _, sub := range group.entry.groups {
				join(sub)
			}
		}
	}
	backwards := slices.Clone(user.order)
	slices.Reverse(backwards)
	for _, group := range slices.Concat(user.groups, backwards) {
		if !member[group] && fits(group) {
			groups = append(groups, group)
			join(group)
		}
	}
	if len(member) < len(user.order) {
		why := "a read-only mount replaces one of theirs"
		if !user.groupMounts {
			why = "options takes no mounts from groups"
		}
		c.note(user.place, "the user is not in all their groups, since %s; the rights of those groups are written on the user", why)
	}
	return groups
}

// layOutTables corrects what the groups give: by default where that helps, and else for one storage.
func (e *entry) layOutTables(user *holder, in inheritance) {
	var named flags
	for store, held := range user.held {
		named |= (user.general ^ in.general) &^ in.tableFor(store).named &^ (user.general ^ held)
	}
	e.general = table{named, named & user.general}
	e.layOutStorages(user, in)
}

func (e *entry) layOutStorages(user *holder, in inheritance) {
	for store, held := range user.held {
		if wrong := held ^ in.tableFor(store).over(e.general.over(in.general)); wrong != 0 {
			e.specific[store] = table{wrong, wrong & held}
		}
	}
}

// fallbackUpload returns the upload folder that fencefs takes where none is written.
func (e *entry) fallbackUpload(in inheritance) folder {
	mounts := slices.Clone(e.mounts)
	for _, group := range in.groups {
		mounts = append(mounts, group.entry.mounts...)
	}
	for _, m := range mounts {
		if m.writable && m.store.takesChanges() {
			return folder{m.store, m.path + "/user_upload"}
		}
	}
	return folder{}
}

func (e *entry) storages() []*storage {
	return slices.SortedFunc(maps.Keys(e.specific), byUID)
}

func byUID(a, b *storage) int { return cmp.Compare(a.uid, b.uid) }
