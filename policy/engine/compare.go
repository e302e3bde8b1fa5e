package engine

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/fencefs/fencefs/policy"
)

// Compare returns how after differs from before, from now on, for every path that there
// could be. It returns nothing only if the two decide alike for everyone in Who.
func Compare(before, after *Policy, now time.Time) []policy.Difference {
	all := compareSettings(before, after)
	surveys := &surveyor{done: map[string]*survey{}, names: map[string]sampling{}}
	listed := map[string]int{}
	for _, pair := range subjectPairs(before, after) {
		rights := pair.compareRights(surveys, now)
		for _, d := range slices.Concat(pair.compareComponents(), pair.compareGroups(), rights, pair.compareNamesakes(surveys, now, rights)) {
			key := fmt.Sprintf("%#v", d)
			if _, known := listed[key]; !known {
				listed[key] = len(all)
				all = append(all, d)
			}
			all[listed[key]].Who = append(all[listed[key]].Who, pair.who)
		}
	}
	slices.SortStableFunc(all, func(a, b policy.Difference) int {
		return cmp.Or(slices.Compare(a.Who, b.Who), cmp.Compare(a.Path, b.Path))
	})
	return all
}

func keysOfBoth[V any](a, b map[string]V) []string {
	keys := slices.AppendSeq(slices.Collect(maps.Keys(a)), maps.Keys(b))
	slices.Sort(keys)
	return slices.Compact(keys)
}

func compareSettings(before, after *Policy) (all []policy.Difference) {
	note := func(path, format string, values ...any) {
		all = append(all, policy.Difference{Path: path, Note: fmt.Sprintf(format, values...)})
	}
	for _, name := range keysOfBoth(before.storages, after.storages) {
		was, is := before.storages[name], after.storages[name]
		if was == nil || is == nil {
			continue
		}
		if was.folding() != is.folding() {
			note(is.root, "fold goes from %s to %s, so mounts and rules cover other spellings", was.foldSetting(), is.foldSetting())
		} else if was.foldSetting() != is.foldSetting() {
			note(is.root, "fold goes from %s to %s, which matters if the storage folds names", was.foldSetting(), is.foldSetting())
		}
		if !slices.Equal(slices.Sorted(slices.Values(was.denyNames)), slices.Sorted(slices.Values(is.denyNames))) {
			note(is.root, "deny_names goes from %q to %q", was.DenyNames, is.DenyNames)
		}
		if was.HardLinks != is.HardLinks {
			note(is.root, "hard_links goes from %t to %t", was.HardLinks, is.HardLinks)
		}
		if was.Versions != is.Versions {
			note(is.root, "versions goes from %d to %d", was.Versions, is.Versions)
		}
	}
	return all
}

func (s *storage) foldSetting() policy.Fold { return cmp.Or(s.Fold, policy.FoldAuto) }

// pair is one person under both policies.
type pair struct {
	who           string
	before, after *Subject
}

func subjectPairs(before, after *Policy) (pairs []pair) {
	// Names and groups are the policies' own, so Identify cannot fail.
	as := func(p *Policy, name string, groups ...string) *Subject {
		s, _ := p.Identify(policy.Identity{Name: name, Groups: slices.DeleteFunc(slices.Clone(groups), func(g string) bool { return p.groups[g] == nil })})
		return s
	}
	for _, name := range keysOfBoth(before.users, after.users) {
		// A user who is removed can still come from an embedding program, less their bans.
		p := pair{"user:" + name, as(before, name), as(after, name)}
		if name == policy.Guest {
			p.who = policy.Guest
		} else if before.users[name] == nil {
			p.before = Nobody(name)
		}
		pairs = append(pairs, p)
	}
	stranger := userVariable
	for before.users[stranger] != nil || after.users[stranger] != nil {
		stranger += "_"
	}
	pairs = append(pairs, pair{whoSignedIn, as(before, stranger), as(after, stranger)})
	for _, group := range keysOfBoth(before.groups, after.groups) {
		pairs = append(pairs, pair{"group:" + group, as(before, stranger, group), as(after, stranger, group)})
	}
	return pairs
}

// compareGroups tells what no circumstance shows: the same stored rules can come to bind other people.
func (p pair) compareGroups() (all []policy.Difference) {
	shared := false
	for name, was := range p.before.policy.storages {
		is := p.after.policy.storages[name]
		shared = shared || was.Sharing && is != nil && is.Sharing
	}
	if !shared {
		return nil
	}
	was, is := p.before.groupNames(), p.after.groupNames()
	for _, name := range keysOfBoth(was, is) {
		if !was[name] {
			all = append(all, policy.Difference{Note: fmt.Sprintf("they join group:%s, and get any shares and bans that it has", name)})
		} else if !is[name] {
			all = append(all, policy.Difference{Note: fmt.Sprintf("they leave group:%s, and are rid of any shares and bans that it has", name)})
		}
	}
	return all
}

func (s *Subject) groupNames() map[string]bool {
	names := map[string]bool{}
	for _, group := range s.groups {
		names[group.at[1]] = true
	}
	return names
}

// compareComponents does not work out what two lists of regular expressions come to.
func (p pair) compareComponents() []policy.Difference {
	was, is := p.before.componentRuleTexts(), p.after.componentRuleTexts()
	if slices.Equal(was, is) {
		return nil
	}
	for len(was) > 0 && len(is) > 0 && was[0] == is[0] {
		was, is = was[1:], is[1:]
	}
	first := func(rules []string) string { return append(rules, "no rule")[0] }
	return []policy.Difference{{Note: fmt.Sprintf("their component rules differ, first where %s becomes %s", first(was), first(is))}}
}

func (s *Subject) componentRuleTexts() (texts []string) {
	holders := s.holders()
	for _, r := range s.policy.componentRules {
		if anyOf(r.who, holders) {
			texts = append(texts, fmt.Sprintf("%s on %q %q", componentLevels[r.level], r.component, r.instance))
		}
	}
	return texts
}
