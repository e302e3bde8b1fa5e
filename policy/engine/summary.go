package engine

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/fencefs/fencefs/policy"
)

// Surveys are summed up into as few differences as say it all. What a zone has in common
// with the one above goes without saying, and so does what a plainer circumstance has.

// strand is one way in which one right changes, in one circumstance.
type strand struct {
	circumstance, way int
	right             policy.Rights
}

// reach is how much of a zone a strand covers.
type reach struct {
	some bool
	// examples and exceptions are nil if it covers all. They start below the zone's path.
	examples, exceptions []string
}

func (r reach) all() bool { return r.some && r.exceptions == nil }

func (s *survey) strands(found map[strand]bool) {
	for _, p := range s.probes {
		for c, change := range p.changes {
			for way, rights := range change {
				for right := range eachRight(rights) {
					found[strand{c, way, right}] = true
				}
			}
		}
	}
}

func (s *survey) reach(z *zone, of strand) reach {
	if s == nil {
		return reach{}
	}
	var hits, idle, misses []probe
	for _, p := range s.probes {
		switch {
		case p.plainlyHas(of):
		case of.circumstance < len(p.changes) && p.changes[of.circumstance][of.way].Has(of.right):
			if p.telling.Has(of.right) {
				hits = withPlainest(hits, p)
			} else {
				idle = withPlainest(idle, p)
			}
		case p.telling.Has(of.right):
			misses = withPlainest(misses, p)
		}
	}
	if hits == nil {
		hits = idle
	}
	if hits == nil || misses == nil {
		return reach{some: hits != nil}
	}
	return reach{true, pathsBelow(z, hits), pathsBelow(z, misses)}
}

// plainlyHas reports whether the change also comes about in a circumstance that asks for less.
func (p *probe) plainlyHas(s strand) bool {
	for c, change := range p.changes[:min(s.circumstance, len(p.changes))] {
		if circumstances[s.circumstance].includes(circumstances[c]) && change[s.way].Has(s.right) {
			return true
		}
	}
	return false
}

// withPlainest adds a probe, unless one with only some of its globs shows the same.
func withPlainest(kept []probe, p probe) []probe {
	covers := func(plain, other probe) bool {
		return !slices.ContainsFunc(plain.globs, func(g string) bool { return !slices.Contains(other.globs, g) })
	}
	if slices.ContainsFunc(kept, func(k probe) bool { return covers(k, p) }) {
		return kept
	}
	return append(slices.DeleteFunc(kept, func(k probe) bool { return covers(p, k) }), p)
}

func pathsBelow(z *zone, probes []probe) (paths []string) {
	for _, p := range probes {
		if paths = append(paths, p.path[len(z.path):]); p.folder {
			paths[len(paths)-1] += "/"
		}
	}
	return paths
}

// moment is the surveys of one user's zones at one time.
type moment map[*zone]*survey

// advance surveys some zones anew, and reports whether that changed anything.
func (m moment) advance(p pair, v *surveyor, zones []*zone, now time.Time) (changed bool) {
	for _, z := range zones {
		s := v.survey(p, z, now)
		if changed = changed || s != m[z]; s == nil {
			delete(m, z)
		} else {
			m[z] = s
		}
	}
	return changed
}

// places returns where a strand runs, in differences without rights.
func (m moment) places(zones []*zone, of strand, above reach) (found []policy.Difference) {
	for _, z := range zones {
		r := m[z].reach(z, of)
		if r.some && (r.all() != above.all() || !slices.Equal(r.examples, above.examples) || !slices.Equal(r.exceptions, above.exceptions)) {
			d := policy.Difference{Path: z.path, If: circumstances[of.circumstance].String()}
			d.Examples, d.Except = prefixed(z.path, r.examples), append(prefixed(z.path, r.exceptions), m.exceptions(z, of, r)...)
			found = append(found, d)
		}
		found = append(found, m.places(z.children, of, r)...)
	}
	return found
}

// exceptions returns the nearest zones below that have less of a strand than z.
func (m moment) exceptions(z *zone, of strand, r reach) (paths []string) {
	for _, child := range z.children {
		if below := m[child].reach(child, of); !below.some || r.all() && !below.all() {
			paths = append(paths, child.path)
		} else {
			paths = append(paths, m.exceptions(child, of, r)...)
		}
	}
	return paths
}

func prefixed(prefix string, paths []string) (all []string) {
	for _, p := range paths {
		all = append(all, prefix+p)
	}
	return all
}

// run is a strand in one place, for a time.
type run struct {
	policy.Difference
	strand
}

func (r *run) where() string {
	return fmt.Sprintf("%q %q %q %q %q", r.Path, r.Examples, r.Except, r.If, r.Note)
}

func (m moment) runs(roots []*zone) (runs []run) {
	strands := map[strand]bool{}
	for z, s := range m {
		s.strands(strands)
		for right := range eachRight(s.unsure) {
			const note = "possibly: too many globs meet here to try every kind of name"
			runs = append(runs, run{policy.Difference{Path: z.path, Note: note}, strand{way: gained, right: right}})
		}
	}
	for s := range strands {
		for _, d := range m.places(roots, s, reach{}) {
			runs = append(runs, run{d, s})
		}
	}
	return runs
}

func (p pair) compareRights(v *surveyor, now time.Time) []policy.Difference {
	roots, due := p.zones(now)
	var all []*run
	m, going := moment{}, map[string]*run{}
	for i, at := range slices.SortedFunc(maps.Keys(due), time.Time.Compare) {
		if !m.advance(p, v, due[at], at) {
			continue
		}
		still := map[string]*run{}
		for _, r := range m.runs(roots) {
			key := fmt.Sprint(r.where(), r.strand)
			if still[key] = going[key]; still[key] == nil {
				if still[key], all = &r, append(all, &r); i > 0 {
					r.From = at
				}
			}
			delete(going, key)
		}
		for _, ended := range going {
			ended.Until = at
		}
		going = still
	}
	return bundle(all)
}

// bundle makes one difference of the runs that have their place and time in common.
func bundle(runs []*run) (all []policy.Difference) {
	byKey := map[string]*policy.Difference{}
	for _, r := range runs {
		key := strings.Join([]string{r.If, r.From.UTC().Format(time.RFC3339Nano), r.Until.UTC().Format(time.RFC3339Nano), r.where()}, "\x00")
		if byKey[key] == nil {
			byKey[key] = &r.Difference
		}
		d := byKey[key]
		*[...]*policy.Rights{gained: &d.Gains, lost: &d.Loses, lifted: &d.Lifted, imposed: &d.Imposed}[r.way] |= r.right
	}
	for _, key := range sortedKeys(byKey) {
		all = append(all, *byKey[key])
	}
	return all
}
