package policy

import (
	"cmp"
	"fmt"
	"slices"
)

// Policy is a compiled [Spec]. It never changes and is safe for concurrent use.
type Policy struct {
	storages map[string]*storage
	users    map[string]*holder
	groups   map[string]*holder
	// The site is everyone, and has the site's tables.
	site, signedIn *holder
	rules          []*rule
	componentRules []*componentRule
	dated          bool
	locate         func(key ...string) Source
}

// maxProblems keeps a thoroughly broken spec from taking long to refuse.
const maxProblems = 50

type compiler struct {
	*Policy
	spec       Spec
	levelSpecs map[string][]string
	levels     map[string]Rights
	problems   Problems
}

// New compiles spec, whole or not at all. Its error is a [Problems].
func New(spec Spec) (*Policy, error) {
	c := &compiler{
		Policy: &Policy{locate: spec.Locate, site: &holder{}, signedIn: &holder{}},
		spec:   spec,
		levels: map[string]Rights{},
	}
	c.compileStorages()
	c.compileLevels()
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

func byLine(problems []Problem) Problems {
	slices.SortStableFunc(problems, func(a, b Problem) int { return cmp.Compare(a.Line, b.Line) })
	return problems
}

// Key returns path as the policy compares it: two paths name the same entry
// exactly if their keys are equal.
func (p *Policy) Key(path string) string {
	if store := p.storages[storageName(path)]; store != nil {
		return store.key(path)
	}
	return path
}

// Dated reports whether any decision depends on the time of the request.
func (p *Policy) Dated() bool { return p.dated }
