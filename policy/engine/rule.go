package engine

import (
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/fencefs/fencefs/policy"
)

// rule is a [Rule] compiled for one storage. A rule on "/" becomes one for each,
// and one that withholds becomes one for each spelling of its accents.
type rule struct {
	index       int
	allow, deny policy.Rights
	stop        bool
	scope       policy.Scope
	globs       globs
	from, until time.Time
	key         string
	store       *storage
	who         []*holder
	description string
	// universal tells that the rule binds whoever a share could be for.
	universal bool
	// granting selects where allow counts, if that is less than globs do.
	granting globs

	// A rule that is not the spec's has one of these, or is ownership.
	stored     *storedRule
	collection *collection
}

func (r *rule) at() key { return key{"rules", strconv.Itoa(r.index)} }

func (c *compiler) compileRules() {
	for i, spec := range c.spec.Rules {
		if c.hopeless() {
			return
		}
		if spec.Stored {
			c.placeStored(i, spec)
		} else {
			c.compileRule(i, spec)
		}
	}
}

func (c *compiler) placeStored(index int, spec policy.Rule) {
	at := (&rule{index: index}).at()
	if !reflect.DeepEqual(spec, policy.Rule{Stored: true, Description: spec.Description}) {
		c.fail(at, "stored = true only marks where stored rules are read; give the other keys a rule of their own")
	}
	if c.storedAt < index {
		c.fail(at, "stored rules are already read at rule %d; keep one of the two", c.storedAt+1)
	}
	c.storedAt = index
}

func (c *compiler) compileRule(index int, spec policy.Rule) {
	r := rule{
		index: index, stop: spec.Stop, scope: spec.Applies, description: spec.Description,
		from: spec.ValidFrom, until: spec.ValidUntil,
	}
	at, known := r.at(), len(c.problems)
	r.deny = c.rightsOf(spec.Deny, at.with("deny"), nil)
	r.allow = c.rightsOf(spec.Allow, at.with("allow"), nil) &^ r.deny
	if r.allow|r.deny == 0 && !r.stop && len(c.problems) == known {
		c.fail(at, "the rule grants and withholds nothing; give it allow, deny or go_on = false")
	}
	r.who = c.audience(spec.Who, at.with("who"))
	if r.scope == "" {
		r.scope = policy.All
	} else if r.scope != policy.All && r.scope != policy.Self && r.scope != policy.Subfolders {
		c.fail(at.with("applies"), "unknown value %q; use all, self or subfolders", r.scope)
	}
	if !r.from.IsZero() && !r.until.IsZero() && !r.from.Before(r.until) {
		c.fail(at.with("valid_until"), "valid_until must be later than valid_from")
	}
	c.dated = c.dated || !r.from.IsZero() || !r.until.IsZero()
	if !c.checkMatch(spec.Match, at.with("match")) {
		return
	}
	for _, path := range c.rulePaths(spec.Path, at.with("path")) {
		c.placeRule(r, path, spec.Match)
		c.placeLookalikes(r, path, spec.Match)
	}
}

// placeLookalikes makes what a rule withholds hold for the other spellings of its
// path. It grants nothing there, since on this storage they are other folders.
func (c *compiler) placeLookalikes(r rule, path string, match []string) {
	if r.deny == 0 && !r.stop {
		return
	}
	r.allow = 0
	store := c.storages[StorageName(path)]
	for _, other := range otherSpellings(path) {
		if store.key(other) != store.key(path) {
			c.placeRule(r, other, match)
		}
	}
}

func (c *compiler) checkMatch(match []string, at key) bool {
	for _, written := range match {
		if _, err := parseGlob(written, policy.FoldNone); err != nil {
			c.fail(at, "%v", err)
			return false
		}
	}
	if match != nil && !slices.ContainsFunc(match, func(g string) bool { return !strings.HasPrefix(g, "!") }) {
		c.fail(at, `match selects nothing; give it a glob that does not start with "!", or leave it out`)
		return false
	}
	return true
}

func (c *compiler) rulePaths(written string, at key) []string {
	var paths []string
	switch {
	case written == "":
		c.fail(at, `the rule has no path; add one, or path = "/" for every storage`)
	case strings.Contains(written, userVariable):
		c.fail(at, "{user} works only in mounts and upload_folder; write the path out")
	case written == "/":
		for _, name := range sortedKeys(c.storages) {
			if validName(name) {
				paths = append(paths, "/"+name)
			}
		}
	default:
		if path, store := c.configuredPath(written, at); store != nil {
			paths = append(paths, path)
		}
	}
	return paths
}

func (c *compiler) placeRule(r rule, path string, match []string) {
	r.store = c.storages[StorageName(path)]
	r.key = r.store.key(path)
	r.universal = slices.Contains(r.who, c.site) && r.index < c.storedAt
	r.store.recorded = r.store.recorded || slices.Contains(r.who, c.owner)
	for _, written := range match {
		g, err := parseGlob(written, r.store.Fold)
		if err != nil {
			c.fail(r.at().with("match"), "%v", err)
		}
		r.globs = append(r.globs, g)
	}
	narrow, wide := r.globs.forGranting(), r.globs.forWithholding()
	if r.globs = wide; r.deny == 0 && !r.stop {
		r.globs = narrow
	} else if r.allow != 0 && !slices.Equal(narrow, wide) {
		r.granting = narrow
	}
	c.rules = append(c.rules, &r)
	for _, h := range r.who {
		if h.rules == nil {
			h.rules = &node{}
		}
		h.rules.insert(&r)
	}
}

func (r *rule) validAt(now time.Time) bool {
	return (r.from.IsZero() || !now.Before(r.from)) && !r.expired(now)
}

func (r *rule) expired(now time.Time) bool { return !r.until.IsZero() && !now.Before(r.until) }

// variesBelow reports whether the rule can treat the folder at key, which lies
// at or below its own path, differently from something inside that folder.
func (r *rule) variesBelow(key string) bool {
	rel := strings.TrimPrefix(key[len(r.key):], "/")
	if r.scope != policy.All && rel == "" {
		return true
	}
	vary := func(gs globs) bool { return gs != nil && !gs.cover(rel, true) && gs.reachBelow(rel) }
	return r.scope != policy.Self && (vary(r.globs) || vary(r.granting))
}

// effect is what one rule has to say about one place.
type effect struct {
	rule        *rule
	allow, deny policy.Rights
	stop        bool
}

// effectAt reports what the rule says about a place at or below its own path.
func (r *rule) effectAt(at *place, now time.Time) (effect, bool) {
	return r.effectOn(at.key[len(r.key):], at, now)
}

// effectOn is given the part of the place's key that lies below the rule's path.
func (r *rule) effectOn(rest string, at *place, now time.Time) (effect, bool) {
	if !r.validAt(now) {
		return effect{}, false
	}
	if r.scope != policy.All && (r.scope == policy.Subfolders) != at.inSubfolder(rest) {
		return effect{}, false
	}
	allow := r.allow
	if r.globs != nil {
		rel := strings.TrimPrefix(rest, "/")
		if r.granting != nil && !r.granting.cover(rel, at.folder) && (at.doubting || !at.aspect.unnamed() || !r.granting.reachBelow(rel)) {
			allow = 0
		}
		if !r.globs.cover(rel, at.folder) {
			// An entry whose name is unknown may match, and need not.
			e := effect{rule: r, allow: allow}
			if at.doubting {
				e = r.feared(at.giving)
			}
			return e, at.aspect.unnamed() && r.globs.reachBelow(rel)
		}
	}
	if at.aspect == arriving && rest == "" {
		// Adding is judged at the folder above this rule, but a deny also bars its own path.
		return effect{rule: r, deny: r.deny}, true
	}
	return effect{r, allow, r.deny, r.stop}, true
}

// feared is the worst that the rule can mean for a user who shares rights on
// entries that may match it. What it withholds from everyone, no share could give.
func (r *rule) feared(giving policy.Rights) effect {
	switch {
	case !r.universal:
		return effect{rule: r, deny: r.deny, stop: r.stop}
	case !r.stop && giving&^r.deny != 0:
		return effect{rule: r, deny: r.deny & policy.Share}
	}
	return effect{rule: r}
}
