package engine

import (
	"fmt"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/internal/wording"
)

// reason puts the cause of a verdict into words.
func (s *Subject) reason(right policy.Rights, at place, v verdict) policy.Reason {
	r := policy.Reason{Right: right, Path: at.path, Allowed: v.held.Has(right)}
	if at.aspect == arriving && (v.cause.kind == tables || v.cause.kind == noMount) {
		r.Path = at.container().path
	}
	var where key
	switch v.cause.kind {
	case collected:
		if r.By, r.Text = "collection", "a collection gives view on its assets"; !r.Allowed {
			r.Text, r.Hint = "a collection gives those who have it view on its assets, and no more", "change a file at its own path"
		}
	case noStorage, noCatalog, offline, reserved, deniedName, readOnlyStorage, notBrowsable:
		where = s.explainStorage(&r, at, v.cause.kind)
	case administrator:
		r.By, r.Text, where = "admin", wording.Printable(s.name)+" is an administrator", s.user.at.with("admin")
	case noMount:
		r.By, r.Text = "mount", "outside every mount of "+wording.Printable(s.name)
		r.Hint = "add a folder that holds it to " + s.user.at.with("mounts").String()
	case readOnlyMount:
		m := v.cause.mount
		r.By, r.Text, where = "mount", "the mount "+wording.Printable(m.folder)+" is read-only", m.at()
		r.Hint = "move it to " + m.holder.at.with("mounts").String()
	case ruleAllows, ruleDenies, ruleStops:
		where = s.explainRule(&r, at, v.cause)
	case public:
		r.By, r.Text, where = "public", "the storage is public", key{"storages", at.store.name, "public"}
	case tables:
		where = s.explainTable(&r, at.store, v.cause.mount)
	}
	r.Source = s.policy.source(where)
	return r
}

func (s *Subject) explainStorage(r *policy.Reason, at place, kind causeKind) key {
	r.By = "storage"
	var setting string
	switch kind {
	case offline:
		r.Text, setting = "the storage is offline", "online"
	case deniedName:
		r.Text, setting = "the storage denies this name to everyone", "deny_names"
	case readOnlyStorage:
		r.Text, setting = "the storage is read-only", "read_only"
	case notBrowsable:
		r.Text, setting = "the storage is not browsable", "browsable"
	case noCatalog:
		r.Text = "the storage needs the catalog, and there is none"
		return nil
	case reserved:
		r.Text = "fencefs keeps this path for itself"
		return nil
	default:
		r.Text, r.Hint = "not inside any storage", "paths have the form /STORAGE/folder/file"
		if s.user.at == nil {
			r.Text, r.Hint = "the configuration no longer admits "+wording.Printable(s.name), "restore the user and their groups"
		}
		return nil
	}
	where := key{"storages", at.store.name, setting}
	r.Hint = "change " + where.String()
	return where
}

func (s *Subject) explainRule(r *policy.Reason, at place, why cause) (where key) {
	var name string
	switch rule := why.rule; {
	case rule == ownership:
		r.By, r.Text = "owner", wording.Printable(s.name)+" created it, or a folder above it"
		return key{"storages", at.store.name, "owners"}
	case rule.collection != nil:
		s.records.mu.RLock()
		defer s.records.mu.RUnlock()
		r.By, r.Text = "collection", fmt.Sprintf("it is in the collection %q", rule.collection.Name)
		return nil
	case rule.stored != nil:
		r.By, name = "share", fmt.Sprintf("share %d of %s", rule.stored.ID, wording.Printable(rule.stored.Author))
		if rule.stored.Description != "" {
			name += fmt.Sprintf(" %q", rule.stored.Description)
		}
	default:
		r.By, name, where = "rule", ruleName(rule.index, rule.description), rule.at()
	}
	switch why.kind {
	case ruleAllows:
		r.Text = "allowed by " + name
	case ruleDenies:
		r.Text, r.Hint = "denied by "+name, "change that rule, or put one that allows it first"
	default:
		r.Text, r.Hint = "not granted before the search ends at "+name, "allow it in that rule or an earlier one"
	}
	return where
}

func ruleName(index int, description string) string {
	if description == "" {
		return fmt.Sprintf("rule %d", index+1)
	}
	return fmt.Sprintf("rule %d %q", index+1, description)
}

func (s *Subject) explainTable(r *policy.Reason, store *storage, m *mount) key {
	r.By = "table"
	l := s.decidingLayer(store, r.Right)
	name, where, grantIn := "the built-in read-only default", key(nil), s.user.tableKey(nil)
	if l.holder != nil {
		grantIn = l.holder.tableKey(l.store)
		name, where = grantIn.String(), grantIn.with(r.Right.String())
	}
	if r.Allowed {
		r.Text = "granted by " + name + ", in the mount " + wording.Printable(m.folder)
	} else {
		r.Text, r.Hint = "not granted by "+name, fmt.Sprintf("set %s = true in %s", r.Right, grantIn)
	}
	return where
}
