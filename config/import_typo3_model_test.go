package config

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

// This file has a plain model of TYPO3 that shares no code with the importer:
// flags are names, TSconfig is a flat map, and groups are followed down every path.

var (
	typo3Flags = strings.Fields(`addFile readFile writeFile copyFile moveFile renameFile deleteFile addFolder readFolder
		writeFolder copyFolder moveFolder renameFolder deleteFolder recursivedeleteFolder replaceFile`)
	modelTables  = []string{"permissions.file.default", "permissions.file.storage.1", "permissions.file.storage.2", "lib.preset"}
	modelFolders = []string{"/a", "/a/sub", "/ab", "/b"}
)

const browserMounts = "options.folderTree.altElementBrowserMountPoints"

// modelLine is "key = value", "key >" or "key < value".
type modelLine struct{ key, op, value string }

type modelHolder struct {
	off, admin, ownMountsOnly bool
	groups, mounts            []int
	flags                     []string
	lines                     []modelLine
}

type modelMount struct {
	store            int
	path             string
	readOnly, hidden bool
}

type modelSite struct {
	readOnly, unlisted [3]bool // by uid
	mounts             map[int]modelMount
	groups, users      map[int]modelHolder
	lines              []modelLine
}

func randomLines(r *rand.Rand) (lines []modelLine) {
	table := func() string { return modelTables[r.IntN(len(modelTables))] }
	for range r.IntN(3) * r.IntN(5) {
		flag := "." + typo3Flags[r.IntN(len(typo3Flags))]
		switch r.IntN(14) {
		case 0:
			lines = append(lines, modelLine{table() + flag, ">", ""})
		case 1:
			lines = append(lines, modelLine{table(), ">", ""})
		case 2, 3:
			lines = append(lines, modelLine{table(), "<", table()})
		case 4:
			lines = append(lines, modelLine{browserMounts, "=", []string{"", "1:/b/", "2:/a/,1:/ab/"}[r.IntN(3)]})
		default:
			lines = append(lines, modelLine{table() + flag, "=", []string{"0", "0", "", "1", "1", "false"}[r.IntN(6)]})
		}
	}
	return lines
}

func randomTYPO3(r *rand.Rand) *modelSite {
	const groups, mounts = 6, 6
	s := &modelSite{mounts: map[int]modelMount{}, groups: map[int]modelHolder{}, users: map[int]modelHolder{}, lines: randomLines(r)}
	s.readOnly[2], s.unlisted[2] = r.IntN(8) == 0, r.IntN(8) == 0
	for uid := 1; uid <= mounts; uid++ {
		s.mounts[uid] = modelMount{1 + r.IntN(2), modelFolders[r.IntN(len(modelFolders))], r.IntN(3) == 0, r.IntN(8) == 0}
	}
	generosity := r.Float64()
	holder := func(mostGroups int) modelHolder {
		h := modelHolder{off: r.IntN(9) == 0, admin: r.IntN(12) == 0, ownMountsOnly: r.IntN(6) == 0, lines: randomLines(r)}
		for range r.IntN(mostGroups + 1) {
			h.groups = append(h.groups, 1+r.IntN(groups))
		}
		for range r.IntN(3) {
			h.mounts = append(h.mounts, 1+r.IntN(mounts))
		}
		share := generosity * r.Float64()
		h.flags = slices.DeleteFunc(slices.Clone(typo3Flags), func(string) bool { return r.Float64() > share })
		return h
	}
	for uid := 1; uid <= groups; uid++ {
		s.groups[uid], s.users[uid] = holder(2), holder(3)
	}
	return s
}

func modelText(lines []modelLine) (text string) {
	for i, l := range lines {
		if dot := strings.LastIndex(l.key, "."); i%2 == 0 && l.op == "=" {
			text += fmt.Sprintf("%s {\n\t%s = %s\n}\n", l.key[:dot], l.key[dot+1:], l.value)
		} else {
			text += fmt.Sprintln(l.key, l.op, l.value)
		}
	}
	return text
}

func (s *modelSite) export() *typo3Site {
	out := &typo3Site{before: modelText(s.lines) + "\n"}
	list := func(uids []int) string { return strings.ReplaceAll(strings.Trim(fmt.Sprint(uids), "[]"), " ", ",") }
	bit := map[bool]string{false: "0", true: "1"}
	for uid := 1; uid <= 2; uid++ {
		out.storages = append(out.storages, cells{"name": fmt.Sprint("s", uid), "is_writable": bit[!s.readOnly[uid]], "is_browsable": bit[!s.unlisted[uid]]})
	}
	for uid := 1; uid <= len(s.mounts); uid++ {
		m := s.mounts[uid]
		out.mounts = append(out.mounts, cells{"identifier": fmt.Sprintf("%d:%s/", m.store, m.path), "read_only": bit[m.readOnly], "hidden": bit[m.hidden], "sorting": strconv.Itoa(uid)})
	}
	for uid := 1; uid <= len(s.groups); uid++ {
		g, u := s.groups[uid], s.users[uid]
		out.groups = append(out.groups, cells{
			"title": fmt.Sprint("g", uid), []string{"hidden", "deleted"}[uid%2]: bit[g.off], "subgroup": list(g.groups),
			"file_mountpoints": list(g.mounts), "file_permissions": strings.Join(g.flags, ","), "TSconfig": modelText(g.lines),
		})
		out.users = append(out.users, cells{
			"username": fmt.Sprint("u", uid), []string{"disable", "deleted"}[uid%2]: bit[u.off], "admin": bit[u.admin], "usergroup": list(u.groups),
			"options":          map[bool]string{false: "3", true: "1"}[u.ownMountsOnly],
			"file_mountpoints": list(u.mounts), "file_permissions": strings.Join(u.flags, ","), "TSconfig": modelText(u.lines),
		})
	}
	return out
}

func (s *modelSite) resolve(uids, via []int) (order []int) {
	for _, uid := range uids {
		if !s.groups[uid].off && !slices.Contains(via, uid) {
			order = append(append(order, s.resolve(s.groups[uid].groups, append(slices.Clone(via), uid))...), uid)
		}
	}
	return order
}

// modelUser is what TYPO3 gives a user.
type modelUser struct {
	*modelSite
	admin  bool
	flags  [3]map[string]bool
	mounts []modelMount
}

func (s *modelSite) user(uid int) modelUser {
	own := s.users[uid]
	lines, recorded, mountUIDs := slices.Clone(s.lines), slices.Clone(own.flags), slices.Clone(own.mounts)
	order := s.resolve(own.groups, nil)
	for i, group := range order {
		if g := s.groups[group]; !slices.Contains(order[i+1:], group) {
			lines, recorded = append(lines, g.lines...), append(recorded, g.flags...)
			if !own.ownMountsOnly {
				mountUIDs = append(mountUIDs, g.mounts...)
			}
		}
	}
	tree := runLines(append(lines, own.lines...))
	u := modelUser{modelSite: s, admin: own.admin}
	for store := 1; store <= 2; store++ {
		u.flags[store] = map[string]bool{}
		for _, flag := range typo3Flags {
			on := slices.Contains(recorded, flag)
			for _, table := range []string{modelTables[0], modelTables[store]} {
				if value, set := tree[table+"."+flag]; set {
					on = value != "" && value != "0"
				}
			}
			u.flags[store][flag] = on || own.admin
		}
	}
	byIdentifier := map[string]modelMount{}
	for _, uid := range slices.Sorted(slices.Values(mountUIDs)) {
		if m := s.mounts[uid]; !m.hidden {
			byIdentifier[fmt.Sprint(m.store, m.path)] = m
		}
	}
	u.mounts = slices.Collect(maps.Values(byIdentifier))
	for identifier := range strings.FieldsFuncSeq(tree[browserMounts], func(r rune) bool { return r == ',' }) {
		u.mounts = append(u.mounts, modelMount{store: int(identifier[0] - '0'), path: identifier[2 : len(identifier)-1], readOnly: true})
	}
	return u
}

// runLines also enters each table that exists, since an empty one can be copied.
func runLines(lines []modelLine) map[string]string {
	tree := map[string]string{}
	for _, l := range lines {
		before := maps.Clone(tree)
		_, sourceExists := tree[l.value]
		if l.op == "=" {
			tree[l.key], tree[l.key[:strings.LastIndex(l.key, ".")]] = l.value, ""
		} else if l.op == ">" || sourceExists {
			maps.DeleteFunc(tree, func(key, _ string) bool { return strings.HasPrefix(key+".", l.key+".") })
		}
		for key, value := range before {
			if l.op == "<" && strings.HasPrefix(key+".", l.value+".") {
				tree[l.key+key[len(l.value):]] = value
			}
		}
	}
	return tree
}

type modelPlace struct {
	store int
	path  string
}

func (p modelPlace) String() string { return fmt.Sprint("/s", p.store, p.path) }

func (u modelUser) mounted(p modelPlace, forChange bool) bool {
	return (!forChange || !u.readOnly[p.store]) && (u.admin || slices.ContainsFunc(u.mounts, func(m modelMount) bool {
		return m.store == p.store && strings.HasPrefix(p.path+"/", m.path+"/") && (!forChange || !m.readOnly)
	}))
}

func (u modelUser) has(p modelPlace, flags string) bool {
	return !slices.ContainsFunc(strings.Fields(flags), func(flag string) bool {
		return !u.flags[p.store][flag] || flag == "readFolder" && u.unlisted[p.store]
	})
}

// can tells whether TYPO3 completes an operation on an entry in the folder from, into the folder to.
func (u modelUser) can(op string, from, to modelPlace) bool {
	reads := func(flags string) bool { return u.mounted(from, false) && u.has(from, flags) }
	changes := func(flags string) bool { return u.mounted(from, true) && u.has(from, flags) }
	arrives := u.mounted(to, true) && u.has(to, "writeFolder readFolder")
	switch across := from.store != to.store; {
	case op == "readFile" || op == "readFolder":
		return reads(op)
	case op == "writeFile" || op == "writeFolder":
		return changes(op)
	case op == "renameFile" || op == "deleteFile":
		return changes(op + " writeFolder")
	case op == "rename over":
		return changes("renameFile writeFolder replaceFile") || changes("renameFile writeFolder deleteFile")
	case op == "addFolder" || op == "renameFolder":
		return changes(op + " readFolder")
	case op == "addFile" || op == "deleteFolder":
		return changes(op + " writeFolder readFolder")
	case op == "recursivedeleteFolder":
		return changes(op + " deleteFolder deleteFile writeFolder readFolder")
	case op == "copyFolder" && across:
		return reads("copyFolder copyFile readFolder") && arrives && u.has(to, "addFolder")
	case op == "moveFolder" && across:
		return changes("moveFolder moveFile deleteFolder writeFolder readFolder") && arrives && u.has(to, "addFolder")
	case strings.HasPrefix(op, "copy"):
		return reads(op+" readFolder") && arrives
	default:
		return changes(op+" readFolder") && arrives
	}
}

// excuses tells whether a right may be missing although TYPO3 has the flag: docs/import.md has these.
func (u modelUser) excuses(flag string, p modelPlace) bool {
	other := modelPlace{store: 3 - p.store}
	elsewhere := u.admin || slices.ContainsFunc(u.mounts, func(m modelMount) bool { return m.store == other.store })
	switch flag {
	case "readFile", "writeFile", "deleteFile":
		return false
	case "renameFile":
		return u.has(p, "writeFile") && !u.has(p, "replaceFile") && !u.has(p, "deleteFile")
	case "writeFolder":
		return !u.has(p, "readFolder") && elsewhere
	case "recursivedeleteFolder":
		return !u.has(p, "readFolder deleteFolder deleteFile")
	case "copyFolder":
		return !u.has(p, "readFolder") || elsewhere && (!u.has(p, "copyFile") || !u.has(other, "addFolder"))
	case "moveFolder":
		return !u.has(p, "readFolder") || elsewhere && (!u.has(p, "moveFile deleteFolder") || !u.has(other, "addFolder"))
	}
	return !u.has(p, "readFolder")
}

func modelRequest(op string, right policy.Rights, from, to modelPlace) engine.Request {
	req := engine.Request{Op: right, Path: from.String() + "/x", Target: to.String() + "/y", At: time.Now(), Replaces: op == "rename over"}
	req.Inside = slices.Values([]engine.Entry{{Path: "f.txt"}})
	return req
}

func TestTYPO3ImportAgainstAModel(t *testing.T) {
	var places []modelPlace
	for _, path := range modelFolders {
		places = append(places, modelPlace{1, path}, modelPlace{2, path})
	}
	allowed, reduced := map[string]int{}, 0
	for seed := range uint64(250) {
		site := randomTYPO3(rand.New(rand.NewPCG(seed, 8)))
		cfg, result := site.export().load(t)
		for uid, own := range site.users {
			name := fmt.Sprint("u", uid)
			subject, err := cfg.policy.User(name)
			if (err != nil) != own.off {
				t.Fatalf("seed %d: %s is off: %v, and gives %v", seed, name, own.off, err)
			} else if own.off {
				continue
			}
			u := site.user(uid)
			for i, from := range places {
				for _, op := range append(slices.Clone(typo3Flags[:15]), "rename over") {
					right, _ := policy.ParseRight(strings.Replace(op, " over", "File", 1))
					targets := []modelPlace{from}
					if strings.HasPrefix(op, "copy") || strings.HasPrefix(op, "move") {
						targets = []modelPlace{places[(i+1)%len(places)], places[(i+2)%len(places)]}
					}
					for _, to := range targets {
						if !subject.Allows(modelRequest(op, right, from, to)) {
							continue
						}
						if allowed[op]++; !u.can(op, from, to) {
							t.Fatalf("seed %d: %s gains %s from %s to %s\n%s", seed, name, op, from, to, result.TOML)
						}
					}
					if op == "rename over" {
						continue
					}
					harmless := strings.HasPrefix(op, "read") || strings.HasPrefix(op, "copy")
					want := u.mounted(from, !harmless) && u.has(from, op)
					got := subject.Rights(from.String()+"/x", true, time.Now()).Has(right)
					if got && !want || want && !got && (!u.excuses(op, from) || !namesLoss(result, name, op, from)) {
						t.Fatalf("seed %d: %s has %s in %s: %v, in TYPO3: %v\n%s", seed, name, op, from, got, want, result.TOML)
					} else if got != want {
						reduced++
					}
				}
			}
		}
		if guest, _ := cfg.policy.User(policy.Guest); guest.Rights("/s1/a/x", false, time.Now()) != 0 {
			t.Fatalf("seed %d: guest has rights", seed)
		}
	}
	if len(allowed) != 16 || slices.Min(slices.Collect(maps.Values(allowed))) < 100 || reduced < 100 {
		t.Errorf("the sites try too little: %d reductions, and allowed were %v", reduced, allowed)
	}
}

func namesLoss(result *Imported, user, flag string, p modelPlace) bool {
	return slices.ContainsFunc(result.Notes, func(n policy.Problem) bool {
		store := fmt.Sprint("s", p.store)
		lost, _, _ := strings.Cut(n.Message, "since")
		return n.Line > 0 && strings.Contains(lost, flag) &&
			(strings.Contains(n.Key, strconv.Quote(store)) || strings.Contains(n.Key, strconv.Quote(user)) && strings.Contains(lost, "/"+store))
	})
}
