package engine

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/fencefs/fencefs/policy"
)

// Policy is a compiled [policy.Spec]. It never changes and is safe for concurrent use.
type Policy struct {
	storages map[string]*storage
	users    map[string]*holder
	groups   map[string]*holder
	// The site is everyone, and has the site's tables.
	site, signedIn *holder
	// owner has the rules for whoever created the folder in question.
	owner  *holder
	levels map[string]policy.Rights
	// storedAt is the index of the rule before which stored rules are read.
	storedAt       int
	rules          []*rule
	componentRules []*componentRule
	dated          bool
	locate         func(key ...string) policy.Source
}

// maxProblems keeps a thoroughly broken spec from taking long to refuse.
const maxProblems = 50

type compiler struct {
	*Policy
	spec       policy.Spec
	levelSpecs map[string][]string
	problems   policy.Problems
}

// New compiles spec, whole or not at all. Its error is a [policy.Problems].
func New(spec policy.Spec) (*Policy, error) {
	c := &compiler{
		Policy: &Policy{locate: spec.Locate, site: &holder{}, signedIn: &holder{}, owner: &holder{}, levels: map[string]policy.Rights{}, storedAt: len(spec.Rules)},
		spec:   spec,
	}
	c.compileStorages()
	c.compileLevels()
	c.compileOwners()
	c.compileHolders()
	c.compileRules()
	c.compileComponentRules()
	if c.problems != nil {
		return nil, byLine(c.problems)
	}
	return c.Policy, nil
}

func (c *compiler) fail(at key, format string, args ...any) {
	if !c.hopeless() {
		c.problems = append(c.problems, c.problem(at, fmt.Sprintf(format, args...)))
	}
}

func (c *compiler) hopeless() bool { return len(c.problems) >= maxProblems }

func byLine(problems []policy.Problem) policy.Problems {
	slices.SortStableFunc(problems, func(a, b policy.Problem) int { return cmp.Compare(a.Line, b.Line) })
	return problems
}

// Key returns path as the policy compares it: two paths name the same entry
// exactly if their keys are equal.
func (p *Policy) Key(path string) string {
	if store := p.storages[StorageName(path)]; store != nil {
		return store.key(path)
	}
	return path
}

// Recorded reports whether a storage needs the catalog: it has sharing, owners,
// metadata or versions, or a rule for owner.
func (p *Policy) Recorded(storage string) bool {
	return p.storages[storage] != nil && p.storages[storage].recorded
}

// Retention returns how many versions of each file a storage keeps, and the age
// below which it keeps all. The count is 0 if it keeps none.
func (p *Policy) Retention(storage string) (count int, minAge time.Duration) {
	store := p.storages[storage]
	switch {
	case store == nil:
		return 0, 0
	case store.VersionsMinAge == nil:
		return store.Versions, 30 * 24 * time.Hour
	}
	return store.Versions, *store.VersionsMinAge
}

// KeepsVersions reports whether any storage does.
func (p *Policy) KeepsVersions() bool {
	for _, store := range p.storages {
		if store.Versions > 0 {
			return true
		}
	}
	return false
}

// UsesCatalog reports whether any storage is [Policy.Recorded].
func (p *Policy) UsesCatalog() bool { return slices.ContainsFunc(sortedKeys(p.storages), p.Recorded) }

// Dated reports whether any of the spec's rules depends on the time of the request.
func (p *Policy) Dated() bool { return p.dated }
