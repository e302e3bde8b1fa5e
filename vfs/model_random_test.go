package vfs_test

import (
	"fmt"
	"math/rand/v2"
	"path"
	"strings"
	"time"

	"github.com/fencefs/fencefs/policy"
)

// modelPast and modelFuture are the only dates in rules.
var (
	modelPast   = time.Date(2001, 1, 1, 0, 0, 0, 0, time.UTC)
	modelFuture = time.Date(2201, 1, 1, 0, 0, 0, 0, time.UTC)
)

// modelDice draws from few names, so that mounts, rules and operations often meet.
type modelDice struct {
	*rand.Rand
	names []string
	links bool
}

func (d modelDice) oneIn(n int) bool { return d.IntN(n) == 0 }

func (d modelDice) pick(items ...string) string { return items[d.IntN(len(items))] }

func (d modelDice) some(most int, draw func() string) []string {
	var items []string
	for range d.IntN(most + 1) {
		items = append(items, draw())
	}
	return items
}

// inStorage returns an existing path for which fits holds, or else a storage's root.
func (d modelDice) inStorage(tree modelTree, fits func(modelEntry) bool) string {
	var paths []string
	for _, p := range tree.paths() {
		if fits(tree[p]) && !modelWithin(p, "/outside") {
			paths = append(paths, p)
		}
	}
	if paths == nil {
		return "/s"
	}
	return d.pick(paths...)
}

func (d modelDice) existing(tree modelTree) string {
	return d.inStorage(tree, func(modelEntry) bool { return true })
}

func (d modelDice) folder(tree modelTree) string {
	return d.inStorage(tree, func(e modelEntry) bool { return e.folder })
}

// spot returns a path in a folder, or now and then in something else. It may be taken.
func (d modelDice) spot(tree modelTree) string {
	if d.oneIn(6) {
		return d.existing(tree) + "/" + d.pick(d.names...)
	}
	return d.folder(tree) + "/" + d.pick(d.names...)
}

// linkText returns what a link at p might say. Most lead to something nearby.
func (d modelDice) linkText(tree modelTree, p string) string {
	if d.oneIn(10) {
		return d.pick("/s", "/outside/f", path.Base(p), "missing")
	}
	up, dir, target := "", path.Dir(p), d.existing(tree)
	if d.oneIn(10) {
		target = d.pick("/outside", "/outside/f")
	}
	for ; dir != "/" && !modelWithin(target, dir); dir = path.Dir(dir) {
		up += "../"
	}
	return path.Clean("./" + up + strings.TrimPrefix(target, dir))
}

// tree has the storages s and t, and beside them a folder that is no storage.
func (d modelDice) tree() modelTree {
	tree := modelTree{"/s": {folder: true}, "/t": {folder: true}, "/outside": {folder: true}, "/outside/f": {content: "<outside>"}}
	for i := range 24 {
		p := d.folder(tree) + "/" + d.pick(d.names...)
		switch _, taken := tree[p]; {
		case taken:
		case i < 4 || d.oneIn(4):
			tree[p] = modelEntry{folder: true}
		case d.links && d.oneIn(4):
			tree[p] = modelEntry{link: d.linkText(tree, p)}
		default:
			tree[p] = modelEntry{content: fmt.Sprintf("<%d>", i)}
		}
	}
	return tree
}

// rights returns about one in 2^rarity of the file and folder rights.
func (d modelDice) rights(rarity int) policy.Rights {
	rights := policy.RecursiveDeleteFolder<<1 - 1
	for range rarity {
		rights &= policy.Rights(d.Uint32())
	}
	return rights
}

func (d modelDice) permissions() policy.Permissions {
	var tables [2]policy.Table
	for i := range tables {
		if d.oneIn(4) {
			tables[i] = policy.Table{Level: d.pick("", "", "", "manage", "none"), Allow: d.rights(1), Deny: d.rights(3)}
		}
	}
	return policy.Permissions{Default: tables[0], Storage: map[string]policy.Table{"s": tables[1]}}
}

func (d modelDice) rule(tree modelTree) policy.Rule {
	right := func() string {
		return d.pick("readFile", "manage", "view", (policy.AddFile << d.IntN(15)).String(), (policy.AddFile << d.IntN(15)).String())
	}
	r := policy.Rule{
		Who:  []string{d.pick("everyone", "user:alice", "group:staff", "signed-in", "guest")},
		Path: d.pick(d.folder(tree), d.existing(tree), d.spot(tree)), Applies: policy.Scope(d.pick("", "", "", "self", "subfolders")),
		Allow: d.some(1, right), Deny: d.some(1, right),
	}
	if r.Stop = d.oneIn(10); r.Allow == nil && r.Deny == nil {
		r.Deny = []string{right()}
	}
	if d.oneIn(4) {
		r.Path, r.Match = d.pick("/s", "/t", d.folder(tree)), []string{d.pick("*.x", "a", "ab/", "/a")}
	}
	switch d.IntN(16) {
	case 0:
		r.ValidFrom = modelPast
	case 1:
		r.ValidUntil = modelPast
	case 2:
		r.ValidFrom = modelFuture
	case 3:
		r.ValidUntil = modelFuture
	}
	return r
}

func (d modelDice) spec(tree modelTree) policy.Spec {
	mount := func() string { return d.pick("/s", "/t", d.folder(tree), d.folder(tree)) }
	spec := policy.Spec{
		Storages:    map[string]policy.Storage{},
		Permissions: policy.Permissions{Default: policy.Table{Level: "manage", Deny: d.rights(4)}},
		Groups:      map[string]policy.Group{"staff": {Mounts: append(d.some(2, mount), mount()), Permissions: d.permissions()}},
		Users: map[string]policy.User{"alice": {
			Groups: []string{"staff"}, Mounts: d.some(2, mount), ReadOnlyMounts: d.some(1, mount), Permissions: d.permissions(),
		}},
	}
	for _, name := range []string{"s", "t"} {
		storage := policy.Storage{ReadOnly: d.oneIn(15), Fold: policy.FoldNone}
		if d.oneIn(10) {
			storage.DenyNames = []string{"*.x"}
		}
		spec.Storages[name] = storage
	}
	for range d.IntN(6) {
		spec.Rules = append(spec.Rules, d.rule(tree))
	}
	return spec
}
