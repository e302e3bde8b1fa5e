package engine

import (
	"math/bits"
	"slices"
	"strings"
	"time"

	"github.com/fencefs/fencefs/policy"
)

// Access sums up what the user may do with the file or folder at path.
func (s *Subject) Access(path string, folder bool, now time.Time) policy.Access {
	at := s.place(path, folder)
	v := s.evaluate(&at, now, 0)
	a := policy.Access{Rights: v.held & at.judged(), Reasons: s.reasonsAt(at, now)}
	a.Level = s.policy.levelOf(a.Rights, at.judged())
	if at.store != nil && !v.barred {
		a.Refused, a.Exceptions = s.refusedAt(at, v, now), s.exceptionsAt(at, a.Rights, now)
	}
	return a
}

// judged returns the rights that mean something at a place. A folder stands for its files too.
func (at place) judged() policy.Rights { return at.pick(OnFile(allRights), allRights) }

// levelOf prefers the plain levels, then the site's, then those of other systems. Of
// these, the small ones and the one with every right would only be met by chance.
func (p *Policy) levelOf(held, judged policy.Rights) (found string) {
	for _, name := range [...]string{"none", "view", "contribute", "manage"} {
		if p.levels[name]&judged == held {
			return name
		}
	}
	foreign := func(name string) bool { return strings.Contains(name, ":") }
	telling := judged == allRights && held != allRights && bits.OnesCount32(uint32(held)) > 4
	for name, rights := range p.levels {
		if rights&judged == held && (telling || !foreign(name)) &&
			(found == "" || foreign(found) && !foreign(name) || foreign(found) == foreign(name) && name < found) {
			found = name
		}
	}
	return found
}

// reasonsAt returns one reason for each set of rights that the same thing decides, grants first.
func (s *Subject) reasonsAt(at place, now time.Time) []policy.Reason {
	type decider struct {
		cause
		holder  *holder // with store, which table
		store   *storage
		allowed bool
	}
	var deciders []decider
	var reasons []policy.Reason
	for right := range eachRight(at.judged()) {
		v := s.evaluate(&at, now, right)
		d := decider{cause: v.cause, allowed: v.held.Has(right)}
		switch v.cause.kind {
		case tables:
			l := s.decidingLayer(at.store, right)
			d.holder, d.store = l.holder, l.store
		case noMount, readOnlyMount:
			d.rule = nil // a deny that came too late to decide
		}
		if i := slices.Index(deciders, d); i >= 0 {
			reasons[i].Right |= right
			continue
		}
		reason := s.reason(right, at, v)
		if reason.Hint = ""; d.holder != nil { // both would be the first right's alone
			reason.Source = s.policy.source(d.holder.tableKey(d.store))
		}
		deciders, reasons = append(deciders, d), append(reasons, reason)
	}
	refusals := slices.DeleteFunc(slices.Clone(reasons), func(r policy.Reason) bool { return r.Allowed })
	return append(slices.DeleteFunc(reasons, func(r policy.Reason) bool { return !r.Allowed }), refusals...)
}

// refusedAt applies those parts of the table of operations that depend on neither a
// target nor a folder's contents.
func (s *Subject) refusedAt(at place, v verdict, now time.Time) (refused []policy.Reason) {
	const (
		movingFolder  = policy.MoveFolder | policy.RenameFolder
		leavingFolder = movingFolder | policy.DeleteFolder | policy.RecursiveDeleteFolder
		leavingFile   = policy.MoveFile | policy.RenameFile | policy.DeleteFile
	)
	open := v.held
	refuse := func(rights policy.Rights, why policy.Reason) {
		if why.Right, why.Path, why.Hint = rights&open, at.path, ""; why.Right != 0 {
			refused, open = append(refused, why), open&^rights
		}
	}
	because := func(text string) policy.Reason { return policy.Reason{By: "operation", Text: text} }
	if at.folder && !v.held.Has(policy.WriteFolder) {
		refuse(adding|leavingFile, because("that also needs writeFolder on this folder"))
	}
	if leaving := at.pick(leavingFile, leavingFolder); open&leaving != 0 {
		j := judge{Subject: s, now: now, explain: true}
		if j.keepMountFolder(at); j.refused {
			refuse(leaving, j.reasons[0])
		} else if !j.rightsAt(at.container()).held.Has(policy.WriteFolder) {
			refuse(leaving, because("that also needs writeFolder on the folder above"))
		}
	}
	if at.folder && at.store.reservesBelow(at.key) {
		refuse(leavingFolder, because("it holds a file that fencefs itself depends on"))
	}
	unlessDenied := func(right, guards policy.Rights, in place, lead string) {
		if !open.Has(right) {
			return
		}
		j := judge{Subject: s, now: now, explain: true}
		if denied := j.rightsAt(in).denied & guards; denied != 0 {
			j.refuseDenied(denied, in, lead+"it would get round a deny of "+firstRight(denied).String())
			refuse(right, j.reasons[0])
		}
	}
	unlessDenied(at.pick(policy.RenameFile, policy.RenameFolder), at.pick(policy.AddFile, policy.AddFolder), at.container(), "")
	if at.folder {
		unlessDenied(policy.RenameFile, policy.AddFile, at, "")
		unlessDenied(policy.RecursiveDeleteFolder, deleting|policy.WriteFolder, at, "unless the folder is empty, ")
	}
	return refused
}

// NamedPaths returns, in no order and perhaps twice, the paths of all rules and
// mounts, with {user} filled in for the users whom the spec names.
func (p *Policy) NamedPaths() (paths []string) {
	for _, r := range p.rules {
		paths = append(paths, r.key)
	}
	for _, group := range p.groups {
		for _, m := range group.mounts {
			if !strings.Contains(m.path, userVariable) {
				paths = append(paths, m.path)
			}
		}
	}
	for name := range p.users {
		if s, err := p.User(name); err == nil {
			paths = append(paths, s.Mounts()...)
		}
	}
	return paths
}
