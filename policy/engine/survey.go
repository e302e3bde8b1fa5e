package engine

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/internal/samples"
)

// A zone has no end of paths, but only so many that rules can tell apart. A survey walks
// through one of each kind, and asks the evaluator about it under both policies.

// maxProbes bounds the paths tried in one zone.
const maxProbes = 50_000

// survey is how two sides differ in a zone.
type survey struct {
	probes []probe
	// unsure has the rights at stake if there were too many kinds of path to try them all.
	unsure policy.Rights
}

// probe is a path, as a file or as a folder.
type probe struct {
	path   string
	folder bool
	// globs are those that its names match, which is why it was tried.
	globs []string
	// changes has an element for each of circumstances.
	changes []change
	// telling are the rights that mean something here. That another has not changed is no exception.
	telling policy.Rights
}

type change [4]policy.Rights

const (
	gained = iota
	lost
	lifted
	imposed
)

// surveyor remembers its work, since many users and moments come to the same.
type surveyor struct {
	done  map[string]*survey
	names map[string]sampling
}

// survey returns nil if the two policies cannot differ in the zone.
func (v *surveyor) survey(p pair, z *zone, now time.Time) *survey {
	w := walk{surveyor: v, zone: z, now: now, sides: [2]side{p.before.sideOf(z, now), p.after.sideOf(z, now)}}
	key := []string{w.sides[0].fingerprint(), w.sides[1].fingerprint(), z.path}
	if key[0] == key[1] {
		return nil
	}
	for _, child := range z.children {
		key = append(key, child.path)
	}
	joined := strings.Join(key, "\x00")
	if v.done[joined] == nil {
		v.done[joined] = w.run()
	}
	return v.done[joined]
}

type walk struct {
	*surveyor
	zone  *zone
	now   time.Time
	sides [2]side
	// cases has both subjects in each circumstance that the storage can tell apart.
	cases [][2]*Subject
	found survey
}

func (w *walk) run() *survey {
	cases := 1
	for _, s := range w.sides {
		if s.top.store != nil && s.top.store.recorded {
			cases = len(circumstances)
		}
	}
	for _, c := range circumstances[:cases] {
		w.cases = append(w.cases, [2]*Subject{w.sides[0].assuming(c), w.sides[1].assuming(c)})
	}
	queue, seen := []probe{{path: w.zone.path}}, map[string]bool{}
	w.try(queue[0])
	for i := 0; i < len(queue); i++ {
		inside, ok := w.inside(queue[i])
		if !ok || len(w.found.probes) > maxProbes {
			w.found.unsure = w.atStake()
			break
		}
		for _, entry := range inside {
			w.try(entry)
			if outlook := w.sides[0].outlook(entry.path) + w.sides[1].outlook(entry.path); !seen[outlook] {
				seen[outlook], queue = true, append(queue, entry)
			}
		}
	}
	return &w.found
}

// atStake returns the rights that a glob could decide, and the gains that only an entry
// inside the zone's own folder would show.
func (w *walk) atStake() (rights policy.Rights) {
	for _, subjects := range w.cases {
		was, is := subjects[0].Rights(w.zone.path, true, w.now), subjects[1].Rights(w.zone.path, true, w.now)
		rights |= is &^ was & (adding | removingFolder)
	}
	for _, s := range w.sides {
		for _, r := range s.rules {
			if rights |= r.allow | r.deny; r.stop {
				return allRights
			}
		}
		if s.top.store != nil && s.top.store.denyNames != nil {
			return allRights
		}
	}
	return rights
}

// inside returns an entry of each kind that a folder in the zone can hold.
func (w *walk) inside(folder probe) (entries []probe, ok bool) {
	globs := append(w.sides[0].globsIn(folder.path), w.sides[1].globsIn(folder.path)...)
	// Nothing that these match is in the zone. Of many children, few are ever in the way.
	outside := []nameGlob{{".", policy.FoldNone}, {"..", policy.FoldNone}, {ReservedPrefix + "*", policy.FoldNone}}
	for {
		found := w.sample(append(slices.Clone(outside), globs...))
		known := len(outside)
		entries = nil
		for _, sample := range found.samples {
			if len(sample.Matches) > 0 && sample.Matches[0] < known {
				continue
			}
			if child := w.zone.child(sample.Name, w.sides); child != "" && folder.path == w.zone.path {
				outside = append(outside, nameGlob{literalGlob(sample.Name), policy.FoldNone})
			}
			entry := probe{path: folder.path + "/" + sample.Name, globs: slices.Clone(folder.globs)}
			for _, i := range sample.Matches {
				entry.globs = append(entry.globs, globs[i-known].pattern)
			}
			entries = append(entries, entry)
		}
		if len(outside) == known {
			return entries, found.ok
		}
	}
}

func literalGlob(name string) string { return `\` + strings.Join(strings.Split(name, ""), `\`) }

type nameGlob struct {
	pattern string
	fold    policy.Fold
}

type sampling struct {
	samples []samples.Sample
	ok      bool
}

func (v *surveyor) sample(globs []nameGlob) sampling {
	key := fmt.Sprintf("%q", globs)
	found, known := v.names[key]
	if !known {
		folding := make([]samples.Glob, len(globs))
		for i, g := range globs {
			folding[i] = samples.Glob{Pattern: g.pattern, Fold: func(name string) string { return foldName(g.fold, name) }}
		}
		found.samples, found.ok = samples.Of(folding)
		found.ok = found.ok && !slices.ContainsFunc(found.samples, func(s samples.Sample) bool { return missorted(s, globs) })
		v.names[key] = found
	}
	return found
}

// missorted reports whether a name is not of the kind that it stands for, which then goes
// untried. Samples are folded letter by letter, which joins no letter with its accent.
func missorted(s samples.Sample, globs []nameGlob) bool {
	for i, g := range globs {
		if foldsAccents(g.fold) && !isASCII(s.Name) && matchName(g.pattern, foldName(g.fold, s.Name)) != slices.Contains(s.Matches, i) {
			return true
		}
	}
	return false
}

// globsIn returns the globs that the names in a folder are matched against.
func (s side) globsIn(folder string) (globs []nameGlob) {
	if s.top.store == nil {
		return nil
	}
	for _, pattern := range s.top.store.denyNames {
		globs = append(globs, nameGlob{pattern, policy.FoldBoth})
	}
	for _, r := range s.rules {
		for _, g := range slices.Concat(r.globs, r.granting) {
			for _, rest := range g.awaiting(s.below(r, folder)) {
				pattern, _, _ := strings.Cut(rest, "/")
				globs = append(globs, nameGlob{pattern, s.top.store.folding()})
			}
		}
	}
	return globs
}

func (s side) below(r *rule, path string) string {
	return strings.TrimPrefix(s.top.store.key(path)[len(r.key):], "/")
}

// outlook is the same for two folders below the zone's own if the side treats their
// contents alike: their globs have come as far, and of the rules that cover all that is
// inside, the first to decide each right is the same. Later ones can no longer matter.
func (s side) outlook(folder string) string {
	var b strings.Builder
	var decided, decidedForOwner policy.Rights
	for _, r := range s.rules {
		if r.globs == nil || r.scope == policy.Self {
			continue
		}
		rel, names := s.below(r, folder), r.allow|r.deny
		for _, g := range slices.Concat(r.globs, r.granting) {
			fmt.Fprintf(&b, "%q", g.awaiting(rel))
		}
		if r.granting != nil {
			granted := r.granting.cover(rel, true)
			if fmt.Fprint(&b, granted); !granted {
				names = r.deny
			}
		}
		if r.stop {
			names = allRights
		}
		if !r.globs.cover(rel, true) {
			names = 0
		}
		fmt.Fprint(&b, uint32(names&^decidedForOwner), " ")
		if decidedForOwner |= names; !s.ownersOnly(r) {
			fmt.Fprint(&b, uint32(names&^decided), " ")
			decided |= names
		}
	}
	return b.String()
}

func (w *walk) try(p probe) {
	for _, folder := range []bool{false, true} {
		if !folder && parent(p.path) == "" {
			continue
		}
		p.folder, p.changes, p.telling = folder, make([]change, len(w.cases)), fileRights
		if folder {
			p.telling = folderRights
		}
		p.telling |= allRights &^ fileRights &^ folderRights
		for i, subjects := range w.cases {
			was, is := w.standing(0, subjects[0], p.path, folder), w.standing(1, subjects[1], p.path, folder)
			c := &p.changes[i]
			c[gained], c[lost] = is.held&^was.held, was.held&^is.held
			if neither := ^(was.held | is.held); was.ruled && is.ruled {
				c[lifted], c[imposed] = neither&was.denied&^is.denied, neither&is.denied&^was.denied
			}
			if was.barred && is.barred {
				p.telling = 0
			}
		}
		if p.path == w.zone.path { // it is added in the zone above, and is most likely a folder
			p.telling &^= adding | fileRights
			if w.sides[0].fixed || w.sides[1].fixed {
				p.telling &^= removingFolder
			}
		}
		w.found.probes = append(w.found.probes, p)
	}
}

const removingFolder = policy.MoveFolder | policy.RenameFolder | policy.DeleteFolder | policy.RecursiveDeleteFolder

// standing is a verdict in which the rights to add are those for adding the entry itself.
type standing struct {
	verdict
	// ruled tells that rules were read at all.
	ruled bool
}

func (w *walk) standing(side int, s *Subject, path string, folder bool) standing {
	at := s.place(path, folder)
	v := s.evaluate(&at, w.now, 0)
	at.aspect = arriving
	arrival, add := s.evaluate(&at, w.now, 0), at.pick(policy.AddFile, policy.AddFolder)
	v.held, v.denied = v.held&^adding|arrival.held&add, v.denied&^adding|arrival.denied&add
	if folder && path == w.zone.path && w.sides[side].fixed {
		v.held &^= removingFolder
	}
	return standing{v, !v.barred && (v.held|v.denied != 0 || s.mountAt(at.key) != nil)}
}
