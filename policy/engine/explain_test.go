package engine_test

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

// located makes each Source name the key that was looked up.
func located(spec policy.Spec) policy.Spec {
	spec.Locate = func(key ...string) policy.Source { return policy.Source{File: strings.Join(key, "."), Line: 7} }
	return spec
}

func TestReasonNamesWhatDecided(t *testing.T) {
	member := siteFor(policy.User{Groups: list("g")})
	member.Groups = map[string]policy.Group{"g": {
		Mounts: list("/s/a"), ReadOnlyMounts: list("/t"),
		Permissions: policy.Permissions{Storage: map[string]policy.Table{"s": {Allow: policy.Share, Deny: policy.Comment}}},
	}}
	described := deny("/s", "readFile")
	described.Description = "kept dark"
	for _, c := range []struct {
		spec                  policy.Spec
		line, by, key, phrase string
	}{
		{withStorage(site(), policy.Storage{Offline: true}), "readFile /s/f", "storage", "storages.s.online", "offline"},
		{withStorage(site(), policy.Storage{ReadOnly: true}), "writeFile /s/f", "storage", "storages.s.read_only", "change storages.s.read_only"},
		{withStorage(site(), policy.Storage{NotBrowsable: true}), "readFolder /s", "storage", "storages.s.browsable", "not browsable"},
		{withStorage(site(), policy.Storage{DenyNames: list("f")}), "readFile /s/f", "storage", "storages.s.deny_names", "denies this name"},
		{withStorage(site(), policy.Storage{Public: true}), "readFile /s/f", "public", "storages.s.public", "is public"},
		{siteFor(policy.User{Admin: true}), "readFile /s/f", "admin", "users.alice.admin", "alice is an administrator"},
		{member, "readFile /s/f", "mount", "", "add a folder that holds it to users.alice.mounts"},
		{member, "writeFile /t/f", "mount", "groups.g.read_only_mounts", "move it to groups.g.mounts"},
		{member, "share /s/a/f", "table", "groups.g.permissions.storage.s.share", "in the mount /s/a"},
		{member, "comment /s/a/f", "table", "groups.g.permissions.storage.s.comment", "set comment = true in groups.g.permissions.storage.s"},
		{member, "writeFile /s/a/f", "table", "", "set writeFile = true in users.alice.permissions.default"},
		{site(allow("/t", "view"), described), "readFile /s/f", "rule", "rules.1", `denied by rule 2 "kept dark"`},
		{site(allow("/s", "view")), "readFile /s/f", "rule", "rules.0", "allowed by rule 1"},
		{site(stopping(allow("/s", "view"))), "writeFile /s/f", "rule", "rules.0", "the search ends at rule 1"},
	} {
		req := request(t, c.line)
		d := decide(t, aliceIn(t, located(c.spec)), req)
		r := d.Reasons[0]
		if len(d.Reasons) != 1 || r.Right != req.Op || r.Path != req.Path || r.By != c.by || r.File != c.key || !strings.Contains(r.String(), c.phrase) {
			t.Errorf("%s: got %#v, want by %s at %q with %q", c.line, d.Reasons, c.by, c.key, c.phrase)
		}
	}
}

func TestReasonsNameNothingThatCannotBeListed(t *testing.T) {
	kept := matching(deny("/s", "deleteFile"), "*.key")
	for name, c := range map[string]struct {
		spec  policy.Spec
		named bool
	}{
		"listed":                {site(kept), true},
		"invisible":             {site(matching(deny("/s", "manage"), "*.key")), false},
		"in an unlisted folder": {site(kept, scoped(deny("/s/a/d", "readFolder"), policy.Self)), false},
		"below one":             {site(kept, scoped(deny("/s/a", "readFolder"), policy.Self)), false},
	} {
		d := decide(t, aliceIn(t, c.spec), request(t, "recursivedeleteFolder /s/a : d/ d/merger.key"))
		if text := d.String(); d.Allowed || strings.Contains(text, "merger") != c.named || !strings.Contains(text, "rule 1") {
			t.Errorf("%s: %s", name, text)
		}
	}
}

func TestReasonsAreSafeToPrint(t *testing.T) {
	r := deny("/s", "readFile")
	r.Description = "two\nlines"
	d := aliceIn(t, site(r)).Decide(engine.Request{Op: policy.ReadFile, Path: "/s/\x1b[2J\n\u202e\xff"})
	if text := d.String(); strings.ContainsAny(text, "\x1b\n\u202e\ufffd") || !strings.Contains(text, `\x1b[2J\n`) {
		t.Errorf("got %q", text)
	}
}

func TestDecisionSurvivesJSON(t *testing.T) {
	want := aliceIn(t, located(site(deny("/s/b", "writeFolder")))).Decide(request(t, "moveFile /s/a/f /s/b/f"))
	data, err := json.Marshal(want)
	if err != nil {
		t.Fatal(err)
	}
	var got policy.Decision
	if err := json.Unmarshal(data, &got); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%s reads back as %+v, %v", data, got, err)
	}
	if !strings.Contains(string(data), `{"right":"writeFolder","path":"/s/b","allowed":false,"by":"rule"`) {
		t.Errorf("got %s", data)
	}
}

func TestZeroDecisionIsARefusal(t *testing.T) {
	if d := (policy.Decision{}); d.Allowed || d.String() != "refused" {
		t.Errorf("got %s", d)
	}
}
