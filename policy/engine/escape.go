package engine

import (
	"slices"

	"github.com/fencefs/fencefs/policy"
)

// The denies that an entry cannot be taken out from under.
const (
	moveGuards = allRights &^ adding
	copyGuards = policy.ReadFile | policy.CopyFile
)

// noEscape refuses to take an entry out from under a deny, or to make an
// unreadable file readable.
func (j *judge) noEscape(from, to place, guards policy.Rights) {
	if j.refused {
		return
	}
	escaped, exposed := j.loosening(from, to)
	j.refuseDenied(escaped&guards, from, "it would leave a deny behind")
	if exposed && !from.folder && !j.refused {
		j.need(policy.ReadFile, from)
		j.refuse(from, "it would make an unreadable file readable")
	}
}

// loosening compares two places. escaped are the denies in force at the first
// that the second lacks, and exposed tells that only the second can be read.
// It looks ahead too, since waiting where a deny ends sooner is also an escape.
func (j *judge) loosening(from, to place) (escaped policy.Rights, exposed bool) {
	start := j.rightsAt(from)
	compare := func(before, after verdict) {
		escaped |= start.denied & before.denied &^ after.denied
		exposed = exposed || (after.held &^ before.held &^ start.held).Has(policy.ReadFile)
	}
	compare(start, j.rightsAt(to))
	if !j.policy.dated && j.records == nil || start.denied == 0 && start.held.Has(policy.ReadFile) {
		return escaped, exposed
	}
	for _, change := range append(j.changesOver(from.key, j.now), j.changesOver(to.key, j.now)...) {
		compare(j.evaluate(&from, change, 0), j.evaluate(&to, change, 0))
	}
	return escaped, exposed
}

// gains returns the rights held at to and not at from.
func (j *judge) gains(from, to place) policy.Rights {
	return j.rightsAt(to).held &^ j.rightsAt(from).held
}

// carryInside judges every entry that travels inside a folder. each is the right,
// if any, that the operation needs on every one of them.
func (j *judge) carryInside(req *Request, from, to place, guards, each policy.Rights) {
	folderGains := j.gains(from, to)
	j.eachInside(req, from, func(j *judge, e Entry, source place) {
		if each != 0 {
			j.need(each, source)
		}
		target := j.place(to.path+"/"+e.Path, e.Folder)
		target.fate = to.fate
		j.carry(source, target, e.LinksTo, guards, folderGains)
	})
}

func (j *judge) carry(from, to place, linksTo string, guards, folderGains policy.Rights) {
	if j.refused {
		return
	}
	switch left, entered := j.rightsAt(from).barred, j.rightsAt(to).barred; {
	case left && entered && from.store != nil && from.store == to.store && !slices.Contains(to.store.reserved, to.key):
		return // as unreachable after the rename as before it
	case left:
		j.need(from.pick(policy.MoveFile, policy.MoveFolder), from)
	case entered:
		j.need(to.pick(policy.AddFile, policy.AddFolder), to)
	}
	j.admit(to, linksTo)
	if !j.refused && !j.visible(to, j.now) && j.visible(from, j.now) {
		j.refuse(to, "the user would hold no right on the new entry")
	}
	j.noEscape(from, to, guards)
	if extra := j.gains(from, to) &^ folderGains; extra != 0 && !j.refused {
		j.need(firstRight(extra), from)
		j.refuse(from, "it would gain a right that the folder around it does not gain")
	}
}

// contentsMatter reports whether moving a folder could be refused for what is
// inside it. If not, the tree need not be read.
func (j *judge) contentsMatter(from, to place) bool {
	if from.store != to.store || j.variesBelow(from) || j.variesBelow(to) {
		return true
	}
	_, exposed := j.loosening(from, to)
	return exposed || j.rightsAt(to).denied&adding != 0
}

// variesBelow reports whether rights below a folder can differ from those on it,
// now or later.
func (j *judge) variesBelow(at place) bool {
	if at.store.reservesBelow(at.key) {
		return true
	}
	if j.user.admin {
		return false
	}
	if j.recordsVaryBelow(at, j.now) || slices.ContainsFunc(j.mounts, func(m mount) bool { return below(m.key, at.key) }) ||
		slices.ContainsFunc(j.rules, func(index *node) bool { return index.find(at.key).hasChildren() }) {
		return true
	}
	for r := range j.rulesOver(at.key) {
		if !r.expired(j.now) && r.variesBelow(at.key) {
			return true
		}
	}
	return false
}
