package engine

import (
	"slices"

	"github.com/fencefs/fencefs/policy"
)

// run is the table of what each operation needs.
func (j *judge) run(req *Request) bool {
	folder := req.Op&folderRights != 0 || req.Folder && req.Op&fileRights == 0
	at := j.place(req.Path, folder)
	switch req.Op {
	case policy.ReadFolder:
		if req.Path != "/" {
			j.need(policy.ReadFolder, at)
		} else if j.explain {
			j.reasons = []policy.Reason{{Path: "/", Allowed: true, By: "operation", Text: "anyone may list their own storages"}}
		}
	case policy.ReadFile, policy.WriteFile, policy.WriteFolder, policy.ReadMetadata, policy.WriteMetadata, policy.DownloadFolder, policy.Comment, policy.Moderate, policy.Share, policy.Administer:
		if req.Created {
			at = at.receiving(req, "")
		}
		j.need(req.Op, at)
	case policy.AddFile, policy.AddFolder:
		j.add(req, at.receiving(req, ""))
	case policy.RenameFile, policy.RenameFolder, policy.MoveFile, policy.MoveFolder:
		j.move(req, at, j.moveTarget(req, at))
	case policy.CopyFile, policy.CopyFolder:
		j.copy(req, at, j.place(req.Target, folder).receiving(req, ""))
	case policy.DeleteFile, policy.DeleteFolder:
		j.need(req.Op, at)
		j.leave(at)
	case policy.RecursiveDeleteFolder:
		j.deleteTree(req, at)
	default:
		j.refuse(at, "an operation is named by exactly one right")
	}
	return !j.refused
}

func (at place) pick(forFile, forFolder policy.Rights) policy.Rights {
	if at.folder {
		return forFolder
	}
	return forFile
}

func (j *judge) add(req *Request, at place) {
	j.need(req.Op, at.as(arriving))
	j.need(policy.WriteFolder, at.container())
	j.arrive(req, at)
	if req.HardLinkTo != "" {
		j.hardLink(j.place(req.HardLinkTo, false), at)
	}
}

func (j *judge) hardLink(source, link place) {
	if link.store != nil && !link.store.HardLinks {
		j.refuse(link, "hard links are off; set hard_links = true on the storage")
	}
	for right := range eachRight(policy.ReadFile | policy.WriteFile | policy.CopyFile | policy.DeleteFile) {
		j.need(right, source)
	}
	j.noEscape(source, link, moveGuards)
}

// moveTarget gives the target the source's records. From a storage that has none,
// it brings none, and the user has not created it.
func (j *judge) moveTarget(req *Request, from place) place {
	origin := from.path
	if from.store == nil || !from.store.recorded {
		origin = "/" + ReservedPrefix + "/nowhere"
	}
	return j.place(req.Target, from.folder).receiving(req, origin)
}

func (j *judge) move(req *Request, from, to place) {
	sameFolder := from.container().key == to.container().key
	if sameFolder {
		j.need(from.pick(policy.RenameFile, policy.RenameFolder), from)
	} else {
		j.need(from.pick(policy.MoveFile, policy.MoveFolder), from)
	}
	j.leave(from)
	if !sameFolder {
		j.need(policy.WriteFolder, to.container())
	}
	j.arrive(req, to)
	j.noEscape(from, to, moveGuards)
	if req.Replaces && to.path == from.path+"~" { // as an editor's backup, it may bring its own records
		j.noEscape(from, j.moveTarget(&Request{Target: req.Target}, from), moveGuards)
	}
	if !from.folder || j.refused {
		return
	}
	if from.store.reservesBelow(from.key) {
		j.refuse(from, "it holds a file that fencefs itself depends on")
	}
	if j.contentsMatter(from, to) {
		j.carryInside(req, from, to, moveGuards, 0)
	}
}

func (j *judge) copy(req *Request, from, to place) {
	j.need(req.Op, from)
	j.need(policy.WriteFolder, to.container())
	j.arrive(req, to)
	j.noEscape(from, to, copyGuards)
	if from.folder {
		j.carryInside(req, from, to, copyGuards, policy.CopyFolder)
	}
}

// leave is what it takes to remove an entry from its folder.
func (j *judge) leave(at place) {
	j.keepMountFolder(at)
	if at.store != nil && at.key != at.store.root {
		j.need(policy.WriteFolder, at.container())
	}
}

func (j *judge) keepMountFolder(at place) {
	switch {
	case at.store != nil && at.key == at.store.root:
		j.refuse(at, "a storage's root cannot be moved, renamed or deleted")
	case j.ownsMountAt(at.key):
		j.refuse(at, "a mount's own folder cannot be moved, renamed or deleted by the user who has the mount")
	}
}

// arrive is what it takes for an entry to come to stand at a path, by any way.
func (j *judge) arrive(req *Request, at place) {
	if j.refused {
		return
	}
	j.admit(at, req.LinksTo)
	if !j.refused && !j.visible(at, j.now) {
		j.need(at.pick(policy.AddFile, policy.AddFolder), at)
		j.refuse(at, "the user would hold no right on the new entry")
	}
	if req.Replaces && !j.refused {
		at.fate = fate{}
		j.need(at.pick(policy.WriteFile, policy.DeleteFolder), at)
		if at.folder {
			j.keepMountFolder(at)
		}
	}
}

// admit refuses an entry at a path where a deny forbids adding, and a link that leaves the mount.
func (j *judge) admit(at place, linksTo string) {
	at.aspect = arriving
	j.refuseDenied(j.rightsAt(at).denied&at.pick(policy.AddFile, policy.AddFolder), at, "nothing may arrive here")
	if linksTo == "" {
		return
	}
	target := j.place(linksTo, true)
	inside := target.store == at.store && (j.user.admin ||
		slices.ContainsFunc(j.mounts, func(m mount) bool { return Within(at.key, m.key) && Within(target.key, m.key) }) ||
		j.givenAround(at, target))
	if !inside {
		j.refuse(at, "a symbolic link must be relative and stay inside its mount")
	}
}

// givenAround reports whether two places lie in one folder that records give the user.
func (j *judge) givenAround(link, target place) bool {
	if link.store == nil || !link.store.recorded || j.records == nil {
		return false
	}
	around := link.container()
	for around.store != nil && !Within(target.key, around.key) {
		around = around.container()
	}
	return around.store != nil && j.consult(&around, j.now, 0).allow != 0
}

func (j *judge) deleteTree(req *Request, at place) {
	const lead = "a recursive delete does not get round a deny"
	v := j.rightsAt(at)
	j.leave(at)
	if v.held&(policy.DeleteFolder|policy.RecursiveDeleteFolder) == 0 {
		j.need(policy.RecursiveDeleteFolder, at)
		return
	}
	entries := j.eachInside(req, at, func(j *judge, _ Entry, inner place) {
		if v := j.need(policy.RecursiveDeleteFolder, inner); !j.refused {
			j.refuseDenied(v.denied&(deleting|policy.WriteFolder), inner, lead)
		}
		j.keepMountFolder(inner)
	})
	switch {
	case j.refused:
	case entries == 0 && v.held.Has(policy.DeleteFolder):
		j.need(policy.DeleteFolder, at)
	case entries == 0:
		j.need(policy.RecursiveDeleteFolder, at)
		j.refuseDenied(v.denied&policy.DeleteFolder, at, lead)
	default:
		j.need(policy.RecursiveDeleteFolder, at)
		j.refuseDenied(v.denied&(policy.DeleteFolder|policy.WriteFolder), at, lead)
	}
}
