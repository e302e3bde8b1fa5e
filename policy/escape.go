package policy

// The denies that an entry cannot be taken out from under.
const (
	moveGuards = allRights &^ adding
	copyGuards = ReadFile | CopyFile
)

// noEscape refuses to take an entry out from under a deny, or to make an
// unreadable file readable. It returns the rights that the entry would gain.
func (j *judge) noEscape(from, to place, guards Rights) Rights {
	if j.refused {
		return 0
	}
	before, after := j.rightsAt(from), j.rightsAt(to)
	escaped := before.denied & guards &^ after.denied
	if j.policy.dated {
		escaped |= j.deniedMoreBriefly(before.denied&guards&after.denied, from, to)
	}
	j.refuseDenied(escaped, from, "it would leave a deny behind")
	gained := after.held &^ before.held
	if !j.refused && !from.folder && gained.Has(ReadFile) {
		j.need(ReadFile, from)
		j.refuse(from, "it would make an unreadable file readable")
	}
	return gained
}

// deniedMoreBriefly returns those of rights whose deny at the target ends sooner
// than at the source: waiting there would be an escape too.
func (j *judge) deniedMoreBriefly(rights Rights, from, to place) Rights {
	var brief Rights
	for right := range rights.each() {
		before, after := j.denyingRule(right, from).until, j.denyingRule(right, to).until
		if !after.IsZero() && (before.IsZero() || after.Before(before)) {
			brief |= right
		}
	}
	return brief
}

// carryInside judges every entry that travels inside a folder. each is the right,
// if any, that the operation needs on every one of them.
func (j *judge) carryInside(req *Request, from, to place, guards, each Rights) {
	folderGains := j.rightsAt(to).held &^ j.rightsAt(from).held
	j.eachInside(req, from, func(j *judge, e Entry, source place) {
		if each != 0 {
			j.need(each, source)
		}
		j.carry(source, j.place(to.path+"/"+e.Path, e.Folder), e.LinksTo, guards, folderGains)
	})
}

func (j *judge) carry(from, to place, linksTo string, guards, folderGains Rights) {
	if j.refused {
		return
	}
	switch left, entered := j.rightsAt(from).barred, j.rightsAt(to).barred; {
	case left && entered && from.store == to.store:
		return // as unreachable after the rename as before it
	case left:
		j.need(from.pick(MoveFile, MoveFolder), from)
	case entered:
		j.need(to.pick(AddFile, AddFolder), to)
	}
	j.admit(to, linksTo)
	if !j.refused && !j.visible(to, j.now) && j.visible(from, j.now) {
		j.refuse(to, "the user would hold no right on the new entry")
	}
	if extra := j.noEscape(from, to, guards) &^ folderGains; extra != 0 && !j.refused {
		j.need(extra.first(), from)
		j.refuse(from, "it would gain a right that the folder around it does not gain")
	}
}

// contentsMatter reports whether moving a folder could be refused for what is
// inside it. If not, the tree need not be read.
func (j *judge) contentsMatter(from, to place) bool {
	before, after := j.rightsAt(from), j.rightsAt(to)
	return from.store != to.store || j.variesBelow(from) || j.variesBelow(to) ||
		after.denied&adding != 0 || (after.held &^ before.held).Has(ReadFile) ||
		after.held == 0
}

// variesBelow reports whether rights below a folder can differ from those on it.
func (j *judge) variesBelow(at place) bool {
	for _, key := range at.store.reserved {
		if below(key, at.key) {
			return true
		}
	}
	if j.user.admin {
		return false
	}
	for _, m := range j.mounts {
		if below(m.key, at.key) {
			return true
		}
	}
	for _, n := range j.rules {
		for n = n.toward(at.key); n != nil; n = n.toward(at.key) {
			here := n.key == at.key
			if here && n.hasChildren() {
				return true
			}
			for _, r := range n.rules {
				if r.validAt(j.now) && (r.globs != nil || here && r.scope != All) {
					return true
				}
			}
		}
	}
	return false
}
