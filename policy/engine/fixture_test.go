package engine_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

const (
	everything = policy.Administer<<1 - 1
	manage     = everything &^ policy.Administer
	view       = policy.ReadFile | policy.ReadFolder | policy.ReadMetadata | policy.DownloadFolder
)

var now = time.Date(2027, 3, 1, 12, 0, 0, 0, time.UTC)

func day(n int) time.Time { return now.AddDate(0, 0, n) }

func list(items ...string) []string { return items }

func level(name string) policy.Permissions {
	return policy.Permissions{Default: policy.Table{Level: name}}
}

func only(rights policy.Rights) policy.Permissions {
	return policy.Permissions{Default: policy.Table{Level: "none", Allow: rights}}
}

// site lets alice manage the storages s and t, subject to rules.
func site(rules ...policy.Rule) policy.Spec {
	return policy.Spec{
		Storages: map[string]policy.Storage{"s": {}, "t": {}},
		Users:    map[string]policy.User{"alice": {Mounts: list("/s", "/t"), Permissions: level("manage")}},
		Rules:    rules,
	}
}

// siteFor is site with another alice.
func siteFor(alice policy.User, rules ...policy.Rule) policy.Spec {
	spec := site(rules...)
	spec.Users["alice"] = alice
	return spec
}

func withStorage(spec policy.Spec, s policy.Storage) policy.Spec {
	spec.Storages["s"] = s
	return spec
}

func allow(path string, rights ...string) policy.Rule {
	return policy.Rule{Who: list("everyone"), Path: path, Allow: rights}
}

func deny(path string, rights ...string) policy.Rule {
	return policy.Rule{Who: list("everyone"), Path: path, Deny: rights}
}

func matching(r policy.Rule, globs ...string) policy.Rule {
	r.Match = globs
	return r
}

func scoped(r policy.Rule, scope policy.Scope) policy.Rule {
	r.Applies = scope
	return r
}

func stopping(r policy.Rule) policy.Rule {
	r.Stop = true
	return r
}

func starting(r policy.Rule, from time.Time) policy.Rule {
	r.ValidFrom = from
	return r
}

func ending(r policy.Rule, until time.Time) policy.Rule {
	r.ValidUntil = until
	return r
}

func forWhom(r policy.Rule, who ...string) policy.Rule {
	r.Who = who
	return r
}

func compile(tb testing.TB, spec policy.Spec) *engine.Policy {
	tb.Helper()
	p, err := engine.New(spec)
	if err != nil {
		tb.Fatal(err)
	}
	return p
}

func userIn(tb testing.TB, spec policy.Spec, name string) *engine.Subject {
	tb.Helper()
	s, err := compile(tb, spec).User(name)
	if err != nil {
		tb.Fatal(err)
	}
	return s
}

func aliceIn(tb testing.TB, spec policy.Spec) *engine.Subject {
	tb.Helper()
	return userIn(tb, spec, "alice")
}

// entry reads a path in a table, where a final slash marks a folder.
func entry(written string) (path string, folder bool) { return strings.CutSuffix(written, "/") }

func rightsOn(s *engine.Subject, written string) policy.Rights {
	path, folder := entry(written)
	return s.Rights(path, folder, now)
}

// request reads "OPERATION PATH [TARGET] [replacing] [linksTo=P] [hardLinkTo=P] [: INSIDE...]".
func request(tb testing.TB, line string) engine.Request {
	tb.Helper()
	head, inside, _ := strings.Cut(line, " : ")
	words := strings.Fields(head)
	op, err := policy.ParseRight(words[0])
	if err != nil {
		tb.Fatal(err)
	}
	req := engine.Request{Op: op, Path: words[1], At: now}
	for _, word := range words[2:] {
		switch name, value, _ := strings.Cut(word, "="); name {
		case "replacing":
			req.Replaces = true
		case "linksTo":
			req.LinksTo = value
		case "hardLinkTo":
			req.HardLinkTo = value
		default:
			req.Target = word
		}
	}
	var entries []engine.Entry
	for written := range strings.FieldsSeq(inside) {
		var e engine.Entry
		written, e.LinksTo, _ = strings.Cut(written, "->")
		e.Path, e.Folder = entry(written)
		entries = append(entries, e)
	}
	req.Inside = slices.Values(entries)
	return req
}

// decide also checks what holds for every decision: Allows agrees, and the
// reasons bear the verdict out.
func decide(tb testing.TB, s *engine.Subject, req engine.Request) policy.Decision {
	tb.Helper()
	d := s.Decide(req)
	if s.Allows(req) != d.Allowed {
		tb.Errorf("%+v: Allows differs from Decide: %s", req, d)
	}
	refusal := slices.ContainsFunc(d.Reasons, func(r policy.Reason) bool { return !r.Allowed })
	if len(d.Reasons) == 0 || refusal == d.Allowed {
		tb.Errorf("%+v: allowed is %v, with the reasons %v", req, d.Allowed, d.Reasons)
	}
	return d
}

// scenario has requests that alice may make, and others with a part of why she may not.
type scenario struct {
	name    string
	spec    policy.Spec
	allowed []string
	refused map[string]string
}

func play(t *testing.T, scenarios []scenario) {
	t.Helper()
	for _, sc := range scenarios {
		t.Run(sc.name, func(t *testing.T) {
			alice := aliceIn(t, sc.spec)
			for _, line := range sc.allowed {
				if d := decide(t, alice, request(t, line)); !d.Allowed {
					t.Errorf("%s: %s", line, d)
				}
			}
			for line, why := range sc.refused {
				if d := decide(t, alice, request(t, line)); d.Allowed || !strings.Contains(d.String(), why) {
					t.Errorf("%s: got %q, want a refusal with %q", line, d, why)
				}
			}
		})
	}
}
