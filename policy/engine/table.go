package engine

import (
	"iter"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/internal/wording"
)

// table is a compiled [Table].
type table struct{ named, granted policy.Rights }

var builtinTable = table{named: allRights, granted: policy.ReadFile | policy.ReadFolder}

func (c *compiler) compileTables(h *holder, spec policy.Permissions) {
	h.general = c.compileTable(spec.Default, h.tableKey(nil))
	for _, name := range sortedKeys(spec.Storage) {
		at := h.at.with("permissions", "storage", name)
		store := c.storages[name]
		if store == nil {
			c.fail(at, "unknown storage %q%s", name, wording.Suggestion(name, sortedKeys(c.storages)))
			continue
		}
		if h.tables == nil {
			h.tables = map[*storage]table{}
		}
		h.tables[store] = c.compileTable(spec.Storage[name], at)
	}
}

func (c *compiler) compileTable(spec policy.Table, at key) table {
	t := table{named: spec.Allow | spec.Deny, granted: spec.Allow}
	if spec.Level != "" {
		t.named = allRights
		t.granted |= c.level(spec.Level, at.with("level"), nil)
	}
	t.granted &^= spec.Deny
	return t
}

// table returns the holder's table for a storage, or the default one for nil.
func (h *holder) table(store *storage) table {
	if store == nil {
		return h.general
	}
	return h.tables[store]
}

func (h *holder) tableKey(store *storage) key {
	if store == nil {
		return h.at.with("permissions", "default")
	}
	return h.at.with("permissions", "storage", store.name)
}

// layer is a table together with where it was written. The built-in one has no holder.
type layer struct {
	table
	holder *holder
	store  *storage
}

// layers yields the tables for a storage, strongest first. Groups come twice,
// first with their grants alone, so that any grant wins whatever their order.
func (s *Subject) layers(store *storage) iter.Seq[layer] {
	return func(yield func(layer) bool) {
		for _, scope := range [...]*storage{store, nil} {
			if !yield(layer{s.user.table(scope), s.user, scope}) {
				return
			}
			for _, group := range s.groups {
				granted := group.table(scope).granted
				if !yield(layer{table{granted, granted}, group, scope}) {
					return
				}
			}
			for _, group := range s.groups {
				if !yield(layer{group.table(scope), group, scope}) {
					return
				}
			}
			if !yield(layer{s.policy.site.table(scope), s.policy.site, scope}) {
				return
			}
		}
		yield(layer{table: builtinTable})
	}
}

// tableRights returns what the tables grant in a storage.
func (s *Subject) tableRights(store *storage) policy.Rights {
	var named, granted policy.Rights
	for l := range s.layers(store) {
		granted |= l.granted &^ named
		named |= l.named
	}
	return granted
}

// decidingLayer returns the table that tableRights takes one right from.
func (s *Subject) decidingLayer(store *storage, right policy.Rights) layer {
	for l := range s.layers(store) {
		if l.named.Has(right) {
			return l
		}
	}
	return layer{}
}
