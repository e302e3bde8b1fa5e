package config

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"time"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs"
)

var testKeys = []string{"description", "user", "operation", "path", "target", "at", "component", "instance", "level", "expect"}

// test is a [[tests]] entry: a request with the verdict that it should get.
type test struct {
	TestResult
	at                         time.Time
	op                         policy.Rights // 0 for a component
	path, target               string
	component, instance, level string
}

// TestResult is the outcome of one [[tests]] entry.
type TestResult struct {
	policy.Source
	Description string `json:"description,omitempty"`
	User        string `json:"user"`
	// Request is the operation and its paths, or the level and its component.
	Request string `json:"request"`
	// Expect is allowed or refused.
	Expect   string          `json:"expect"`
	Passed   bool            `json:"passed"`
	Decision policy.Decision `json:"decision"`
	// Error tells why there is no decision. The test has then failed, whatever it expects.
	Error string `json:"error,omitempty"`
}

const (
	allowed = "allowed"
	refused = "refused"
)

func (c *Config) decodeTest(v value) test {
	v.only(testKeys, nil)
	v.require("user", `the test has no user; add one, or user = "guest"`)
	v.require("expect", `the test expects nothing; add expect = "allowed" or "refused"`)
	t := test{TestResult: TestResult{
		Source: v.locate(v.at...), Description: v.field("description").text(), User: v.field("user").word(), Expect: v.field("expect").word(),
	}}
	if _, known := c.spec.Users[t.User]; !known && t.User != "" && t.User != policy.Guest {
		v.field("user").fail("unknown user %q; the nearest is %q", t.User, nearest(t.User, append(c.Users(), policy.Guest)))
	}
	if t.Expect != "" && t.Expect != allowed && t.Expect != refused {
		v.field("expect").fail("unknown verdict %q; use %s or %s", t.Expect, allowed, refused)
	}
	if v.field("component").written() {
		t.decodeComponent(v)
	} else {
		t.decodeOperation(v, c)
	}
	return t
}

func refuseKeys(v value, why string, names ...string) {
	for _, name := range names {
		if field := v.field(name); field.written() {
			field.fail("%s; remove this key", why)
		}
	}
}

func (t *test) decodeComponent(v value) {
	refuseKeys(v, "a test of a component has a level and an instance", "operation", "path", "target", "at")
	v.require("level", `the test has no level; add one, such as level = "edit"`)
	t.component, t.instance, t.level = v.field("component").text(), v.field("instance").text(), v.field("level").word()
	t.Request = fmt.Sprintf("%s on %q %q", t.level, t.component, t.instance)
	if _, err := engine.Nobody("").DecideComponent("", "", t.level); err != nil && t.level != "" {
		v.field("level").fail("%v", err)
	}
}

func (t *test) decodeOperation(v value, c *Config) {
	refuseKeys(v, "only a test with a component has this", "instance", "level")
	v.require("operation", `the test has no operation; add one, such as operation = "deleteFile"`)
	v.require("path", `the test has no path; add one, as /STORAGE/folder/file`)
	t.path, t.target, t.at = c.decodeTestPath(v.field("path")), c.decodeTestPath(v.field("target")), v.field("at").instant()
	name := v.field("operation").word()
	var err error
	switch t.op, err = policy.ParseRight(name); {
	case name == "":
	case err != nil:
		v.field("operation").fail("%v", err)
	case engine.TakesTarget(t.op):
		v.require("target", fmt.Sprintf("%s needs the new path; add target", t.op))
	default:
		refuseKeys(v, fmt.Sprintf("%s has no second path", t.op), "target")
	}
	t.Request = strings.TrimSpace(fmt.Sprint(t.op, " ", t.path, " ", t.target))
}

// decodeTestPath refuses a slip in the storage's name, which would pass any test that expects a refusal.
func (c *Config) decodeTestPath(v value) string {
	path := v.word()
	storage, _, _ := strings.Cut(strings.TrimPrefix(path, "/"), "/")
	switch _, known := c.spec.Storages[storage]; {
	case path == "" || path == "/" || len(c.spec.Storages) == 0:
	case !strings.HasPrefix(path, "/"):
		v.fail("%q is not a path; write it as /STORAGE/folder/file", path)
	case !known && "/"+storage != engine.Collections:
		v.fail("unknown storage %q; the nearest is %q", storage, nearest(storage, sortedKeys(c.spec.Storages)))
	}
	return path
}

// Test runs the configuration's [[tests]] on sys, as [vfs.FS.Check] judges, and changes nothing.
func (c *Config) Test(sys *vfs.System) []TestResult {
	results := make([]TestResult, len(c.tests))
	for i, t := range c.tests {
		r := t.TestResult
		var err error
		if r.Decision, err = t.decide(sys); err == nil {
			r.Passed = r.Decision.Allowed == (r.Expect == allowed)
		} else if withPath, ok := errors.AsType[*fs.PathError](err); ok {
			r.Error = withPath.Err.Error()
		} else {
			r.Error = err.Error()
		}
		results[i] = r
	}
	return results
}

func (t *test) decide(sys *vfs.System) (policy.Decision, error) {
	view, err := sys.As(t.User)
	switch {
	case err != nil:
		return policy.Decision{}, err
	case t.op == 0:
		return view.CheckComponent(t.component, t.instance, t.level)
	}
	return view.CheckAt(cmp.Or(t.at, time.Now()), t.op, t.path, t.target)
}

// TestEmpty is Test as if every storage and the catalog were empty. It needs none of them.
func (c *Config) TestEmpty() (results []TestResult, err error) {
	empty := *c
	empty.folders, empty.remotes, empty.postgres = nil, nil, postgres{}
	err = empty.withBlankCatalog(func(sys *vfs.System) { results = c.Test(sys) })
	return results, err
}
