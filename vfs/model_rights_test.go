package vfs_test

import (
	"path"
	"slices"
	"strings"
	"time"

	"github.com/fencefs/fencefs/policy"
)

const (
	modelView   = policy.ReadFile | policy.ReadFolder | policy.ReadMetadata | policy.DownloadFolder
	modelManage = policy.Administer - 1
	modelAdding = policy.AddFile | policy.AddFolder
)

// modelPolicy finds alice's rights straight from a spec that modelDice made. It
// shares no code with package policy.
type modelPolicy struct {
	policy.Spec
	now time.Time
}

// modelRights are the rights at a path. barred tells that its name is denied.
type modelRights struct {
	held, denied policy.Rights
	barred       bool
}

func modelStorage(p string) string { return strings.Split(p, "/")[1] }

func modelNamed(names ...string) policy.Rights {
	var rights policy.Rights
	for _, name := range names {
		right, _ := policy.ParseRight(name)
		rights |= right | map[string]policy.Rights{"view": modelView, "manage": modelManage}[name]
	}
	return rights
}

func (m modelPolicy) writableMounts() []string {
	return slices.Concat(m.Users["alice"].Mounts, m.Groups["staff"].Mounts)
}

func (m modelPolicy) mounts() []string {
	return append(m.writableMounts(), m.Users["alice"].ReadOnlyMounts...)
}

func modelInAny(p string, dirs []string) bool {
	return slices.ContainsFunc(dirs, func(dir string) bool { return modelWithin(p, dir) })
}

func (m modelPolicy) at(p string, folder bool) modelRights { return m.judge(p, folder, false) }

// judge goes through the manual's steps. A new entry is scoped by the folder that will hold it.
func (m modelPolicy) judge(p string, folder, isNew bool) modelRights {
	name := modelStorage(p)
	storage := m.Storages[name]
	if !folder && storage.DenyNames != nil && path.Ext(p) == ".x" {
		return modelRights{barred: true}
	}
	if !modelInAny(p, m.mounts()) {
		return modelRights{}
	}
	var r modelRights
	var decided policy.Rights
	decide := func(named, granted policy.Rights) {
		r.held |= granted &^ decided
		decided |= named
	}
	for _, rule := range m.Rules {
		if !m.fits(rule, p, folder, isNew) {
			continue
		}
		allow, deny := modelNamed(rule.Allow...), modelNamed(rule.Deny...)
		if isNew && p == rule.Path {
			allow, rule.Stop = 0, false
		}
		r.denied |= deny &^ decided
		if decide(allow|deny, allow&^deny); rule.Stop {
			decide(modelManage, 0)
		}
	}
	own, group := m.Users["alice"].Permissions, m.Groups["staff"].Permissions
	for _, t := range []policy.Table{own.Storage[name], group.Storage[name], own.Default, group.Default, m.Permissions.Default} {
		if decide(t.Allow|t.Deny, (modelNamed(t.Level)|t.Allow)&^t.Deny); t.Level != "" {
			decide(modelManage, modelNamed(t.Level))
		}
	}
	if storage.ReadOnly || !modelInAny(p, m.writableMounts()) {
		r.held &= modelView | policy.CopyFile | policy.CopyFolder
	}
	return r
}

func (m modelPolicy) inForce(r policy.Rule) bool {
	return r.Who[0] != "guest" && !m.now.Before(r.ValidFrom) && (r.ValidUntil.IsZero() || m.now.Before(r.ValidUntil))
}

func (m modelPolicy) fits(r policy.Rule, p string, folder, isNew bool) bool {
	own := p == r.Path || (isNew || !folder) && path.Dir(p) == r.Path
	if !m.inForce(r) || !modelWithin(p, r.Path) || r.Applies == policy.Self && !own || r.Applies == policy.Subfolders && own {
		return false
	}
	for ; r.Match != nil && p != r.Path; p, folder = path.Dir(p), true {
		glob, name := r.Match[0], path.Base(p)
		if glob == "*"+path.Ext(p) || glob == name || folder && glob == name+"/" || r.Path+glob == p {
			return true
		}
	}
	return r.Match == nil
}

// visibility is what the model can say about an entry: a folder without rights of
// its own is surely visible only if the model finds a right below it, and surely
// invisible only if nothing in the spec could grant one there.
func (m modelPolicy) visibility(p string, folder bool) (visible, sure bool) {
	if held := m.at(p, folder).held; held != 0 || !folder {
		return held != 0, true
	}
	below := []string{p + "/other", p + "/other/other"}
	sure = true
	for _, mount := range m.mounts() {
		if mount != p && modelWithin(mount, p) {
			below, sure = append(below, mount), false
		}
	}
	for _, r := range m.Rules {
		if m.inForce(r) && r.Allow != nil && (modelWithin(r.Path, p) || modelWithin(p, r.Path) && r.Match != nil) {
			sure = false
		}
	}
	visible = slices.ContainsFunc(below, func(p string) bool { return m.at(p, false).held != 0 })
	return visible, visible || sure
}
