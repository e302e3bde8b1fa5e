package vfs_test

import (
	"path"
	"slices"
	"strings"

	"github.com/fencefs/fencefs/policy"
)

// modelJudge is the manual's table of what each operation needs, over a tree.
type modelJudge struct {
	modelPolicy
	tree modelTree
	// unsure is set when a verdict rests on a visibility that the model leaves open.
	unsure bool
}

// resolve follows links as the kernel would, but only visible, relative ones, and only within a storage.
func (j *modelJudge) resolve(p string, followLast bool) (string, bool) {
	names := strings.Split(p, "/")
	at, rest := "/"+names[1], names[2:]
	for hops := 0; len(rest) > 0; {
		next := path.Join(at, rest[0])
		if rest = rest[1:]; !j.tree[at].folder || next == "/" {
			return "", false
		}
		link := j.tree[next].link
		if link == "" || len(rest) == 0 && !followLast {
			at = next
			continue
		}
		if hops++; hops > 40 || path.IsAbs(link) || j.at(next, false).held == 0 {
			return "", false
		}
		rest = append(strings.Split(link, "/"), rest...)
	}
	return at, true
}

// plan resolves the paths of a step, and reports whether it would work for someone with every right.
func (j *modelJudge) plan(s modelStep) (modelStep, bool) {
	var ok bool
	if s.path, ok = j.resolve(s.path, slices.Contains([]string{"stat", "read", "list", "write", "copy"}, s.verb)); !ok {
		return s, false
	}
	e, exists := j.tree[s.path]
	switch s.verb {
	case "create", "mkdir", "symlink":
		return s, !exists
	case "read", "write":
		return s, exists && !e.folder
	case "list":
		return s, e.folder
	case "remove":
		return s, exists && len(j.tree.below(s.path)) == 0
	case "move", "copy":
		if s.to, ok = j.resolve(s.to, false); !ok || !exists || modelWithin(s.to, s.path) {
			return s, ok && exists && s.verb == "move" && s.to == s.path
		}
		old, taken := j.tree[s.to]
		return s, !taken || old.folder == e.folder && len(j.tree.below(s.to)) == 0
	}
	return s, exists
}

func (j *modelJudge) pick(p string, forFile, forFolder policy.Rights) policy.Rights {
	if j.tree[p].folder {
		return forFolder
	}
	return forFile
}

// operation returns the right that names a planned step, or none.
func (j *modelJudge) operation(s modelStep) policy.Rights {
	switch s.verb {
	case "move":
		if path.Dir(s.path) == path.Dir(s.to) {
			return j.pick(s.path, policy.RenameFile, policy.RenameFolder)
		}
		return j.pick(s.path, policy.MoveFile, policy.MoveFolder)
	case "copy":
		return j.pick(s.path, policy.CopyFile, policy.CopyFolder)
	case "remove":
		return j.pick(s.path, policy.DeleteFile, policy.DeleteFolder)
	case "removeAll":
		return j.pick(s.path, policy.DeleteFile, policy.RecursiveDeleteFolder)
	}
	return map[string]policy.Rights{
		"read": policy.ReadFile, "list": policy.ReadFolder, "write": policy.WriteFile,
		"create": policy.AddFile, "symlink": policy.AddFile, "mkdir": policy.AddFolder,
	}[s.verb]
}

func (j *modelJudge) permits(s modelStep) bool {
	switch op := j.operation(s); s.verb {
	case "stat":
		return j.visible(s.path, j.tree[s.path].folder)
	case "create", "mkdir", "symlink":
		folder := s.verb == "mkdir"
		return j.judge(s.path, folder, true).held.Has(op) && j.parent(s.path) && j.visible(s.path, folder) &&
			(s.verb != "symlink" || j.staysInside(s.path, s.to))
	case "remove", "removeAll":
		return j.leaves(s.path) && j.deletes(s.path, op)
	case "move":
		return j.holds(s.path, op) && j.leaves(s.path) && j.transfers(s)
	case "copy":
		return j.holds(s.path, op) && j.transfers(s)
	default:
		return j.holds(s.path, op)
	}
}

func (j *modelJudge) holds(p string, right policy.Rights) bool {
	return j.at(p, j.tree[p].folder).held.Has(right)
}

func (j *modelJudge) parent(p string) bool {
	return path.Dir(p) != "/" && j.holds(path.Dir(p), policy.WriteFolder)
}

func (j *modelJudge) leaves(p string) bool { return j.parent(p) && !slices.Contains(j.mounts(), p) }

func (j *modelJudge) visible(p string, folder bool) bool {
	visible, sure := j.visibility(p, folder)
	j.unsure = j.unsure || !sure
	return visible || !sure
}

func (j *modelJudge) staysInside(p, link string) bool {
	leavesStorage := path.IsAbs(link) || strings.Count(link, "..") > strings.Count(p, "/")-2
	return !leavesStorage && slices.ContainsFunc(j.mounts(), func(mount string) bool {
		return modelWithin(p, mount) && modelWithin(path.Join(path.Dir(p), link), mount)
	})
}

func (j *modelJudge) deletes(p string, op policy.Rights) bool {
	inside, top := j.tree.below(p), j.at(p, true)
	switch {
	case op != policy.RecursiveDeleteFolder:
		return j.holds(p, op)
	case len(inside) == 0:
		return top.held.Has(policy.DeleteFolder) || top.held.Has(op) && !top.denied.Has(policy.DeleteFolder)
	}
	const guards = policy.DeleteFolder | policy.WriteFolder
	return top.held.Has(op) && top.denied&guards == 0 && !slices.ContainsFunc(inside, func(p string) bool {
		r := j.at(p, j.tree[p].folder)
		return !r.held.Has(op) || r.denied&(guards|policy.DeleteFile) != 0 || slices.Contains(j.mounts(), p)
	})
}

// transfers is what a copy and a move have in common.
func (j *modelJudge) transfers(s modelStep) bool {
	e := j.tree[s.path]
	if _, taken := j.tree[s.to]; taken && s.to != s.path &&
		(!j.holds(s.to, j.pick(s.to, policy.WriteFile, policy.DeleteFolder)) || e.folder && !j.leaves(s.to)) {
		return false
	}
	if !j.parent(s.to) || !j.arrives(s.verb, s.path, s.to) || !j.visible(s.to, e.folder) ||
		e.link != "" && path.Dir(s.path) != path.Dir(s.to) && !j.staysInside(s.to, e.link) {
		return false
	}
	return !slices.ContainsFunc(j.tree.below(s.path), func(p string) bool { return !j.carries(s, p, s.to+p[len(s.path):]) })
}

func (j *modelJudge) carries(s modelStep, from, to string) bool {
	e, rebuilt := j.tree[from], s.verb == "copy" || modelStorage(from) != modelStorage(to)
	before, after := j.at(from, e.folder), j.at(to, e.folder)
	if before.barred || after.barred {
		return !rebuilt
	}
	folderGains := j.at(s.to, true).held &^ j.at(s.path, true).held
	if s.verb == "copy" && !before.held.Has(policy.CopyFolder) || after.held&^before.held&^folderGains != 0 ||
		rebuilt && e.link != "" && !j.staysInside(to, e.link) || !j.arrives(s.verb, from, to) {
		return false
	}
	// What could be seen must not vanish.
	if seen, sure := j.visibility(from, e.folder); !seen {
		j.unsure = j.unsure || !sure
		return true
	}
	return j.visible(to, e.folder)
}

// arrives holds one entry to the denies of adding, and to "no escape", now and later.
func (j *modelJudge) arrives(verb, from, to string) bool {
	folder, guards := j.tree[from].folder, modelManage&^modelAdding
	if verb == "copy" {
		guards = policy.ReadFile | policy.CopyFile
	}
	start := j.at(from, folder)
	for _, m := range []modelPolicy{j.modelPolicy, {j.Spec, modelFuture}} {
		before, after := m.at(from, folder), m.at(to, folder)
		if start.denied&before.denied&guards&^after.denied != 0 || !folder && (after.held&^before.held&^start.held).Has(policy.ReadFile) {
			return false
		}
	}
	return !j.judge(to, folder, true).denied.Has(j.pick(from, policy.AddFile, policy.AddFolder))
}
