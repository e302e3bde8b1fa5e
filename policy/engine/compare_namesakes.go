package engine

import (
	"slices"
	"strings"
	"time"

	"github.com/fencefs/fencefs/policy"
)

// compareNamesakes returns what changes only for a member of a group who has a certain
// name: with the mount /s/{user}, a rule on /s/admin binds whoever signs in as admin. It
// widens each such mount to the folder of all names, and leaves out what is known already.
func (p pair) compareNamesakes(v *surveyor, now time.Time, known []policy.Difference) (all []policy.Difference) {
	if !strings.HasPrefix(p.who, "group:") {
		return nil
	}
	var own, widened []string
	widen := func(s *Subject) *Subject {
		wide := *s
		wide.mounts = slices.Clone(s.mounts)
		for i, m := range s.mounts {
			if start, _, found := strings.Cut(m.path[len(m.store.root):], userVariable); found {
				wide.mounts[i].key = m.store.key(parent(m.store.root + start + userVariable))
				own, widened = append(own, m.key), append(widened, wide.mounts[i].key)
			}
		}
		return &wide
	}
	wide := pair{p.who, widen(p.before), widen(p.after)}
	if widened == nil {
		return nil
	}
	for _, d := range wide.compareRights(v, now) {
		for _, k := range known {
			same := k.Path == d.Path && slices.Equal(k.Examples, d.Examples) && slices.Equal(k.Except, d.Except)
			forAnyName := k.Examples == nil && k.Except == nil && slices.Contains(own, k.Path) && Within(k.Path, d.Path)
			if (same || forAnyName) && k.If == d.If && k.From.Equal(d.From) && k.Until.Equal(d.Until) {
				d.Gains, d.Loses, d.Lifted, d.Imposed = d.Gains&^k.Gains, d.Loses&^k.Loses, d.Lifted&^k.Lifted, d.Imposed&^k.Imposed
			}
		}
		if d.Gains|d.Loses|d.Lifted|d.Imposed != 0 && slices.ContainsFunc(widened, func(dir string) bool { return Within(d.Path, dir) }) {
			d.If = strings.TrimPrefix(d.If+" and their name puts it in their {user} mount", " and ")
			all = append(all, d)
		}
	}
	return all
}
