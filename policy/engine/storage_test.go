package engine_test

import (
	"testing"

	"golang.org/x/text/unicode/norm"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

func TestSwitchesBindAdministratorsToo(t *testing.T) {
	names := policy.Storage{DenyNames: list("*.{php,cgi}", ".HTACCESS")}
	kept := policy.Storage{Reserved: list("conf/site.toml"), Fold: policy.FoldCase}
	for _, c := range []struct {
		storage policy.Storage
		path    string
		want    policy.Rights
	}{
		{policy.Storage{}, "/s/f", everything},
		{policy.Storage{Offline: true, Public: true}, "/s/f", 0},
		{policy.Storage{Offline: true}, "/t/f", everything},
		{policy.Storage{ReadOnly: true}, "/s/f", readOnlyRights},
		{policy.Storage{NotBrowsable: true}, "/s/d/", everything &^ (policy.ReadFolder | policy.CopyFolder | policy.DownloadFolder)},
		{names, "/s/d/x.php", 0},
		{names, "/s/x.CGI", 0},
		{names, "/s/.htaccess", 0},
		{names, "/s/x.php/", everything},
		{names, "/s/x.php/readme", everything},
		{kept, "/s/conf/site.toml", 0},
		{kept, "/s/CONF/Site.toml", 0},
		{kept, "/s/conf/site.toml.txt", everything},
		{kept, "/s/d/.FENCEFS-copy/f", 0},
		{policy.Storage{}, "/s/" + engine.ReservedPrefix + "1", 0},
		{policy.Storage{}, "/s/x" + engine.ReservedPrefix + "1", everything},
	} {
		for who, spec := range map[string]policy.Spec{
			"an administrator": siteFor(policy.User{Admin: true}, deny("/", "manage")),
			"a user":           site(allow("/", "manage", "administer")),
		} {
			if got := rightsOn(aliceIn(t, withStorage(spec, c.storage)), c.path); got != c.want {
				t.Errorf("%s on %+v: %s holds %s, want %s", c.path, c.storage, who, got, c.want)
			}
		}
	}
}

func TestPublicStorage(t *testing.T) {
	spec := withStorage(siteFor(policy.User{Mounts: list("/s/own"), Permissions: only(policy.AddFile)},
		forWhom(allow("/s/members", "manage"), "signed-in"),
		deny("/s/members", "readFile"),
		stopping(allow("/s/closed", "none")),
	), policy.Storage{Public: true})
	for _, c := range []struct {
		user, path string
		want       policy.Rights
	}{
		{"guest", "/s/f", policy.ReadFile},
		{"guest", "/t/f", 0},
		{"guest", "/s/members/f", 0},
		{"alice", "/s/members/f", policy.ReadFile},
		{"alice", "/s/closed/f", 0},
		{"alice", "/s/own/f", policy.ReadFile | policy.AddFile},
	} {
		if got := rightsOn(userIn(t, spec, c.user), c.path); got != c.want {
			t.Errorf("%s on %s: holds %s, want %s", c.user, c.path, got, c.want)
		}
	}
	guest := userIn(t, spec, "guest")
	if guest.Listing("/s", now) != nil || guest.Listing("/", now)("s", true) {
		t.Error("a public storage can be browsed without a mount")
	}
}

func TestRulesFoldAsTheStorageDoes(t *testing.T) {
	const composed, decomposed = "caf\u00e9", "cafe\u0301"
	for _, c := range []struct {
		name, spelling         string
		inCase, inForm, inBoth bool
	}{
		{"secret", "SECRET", true, false, true},
		{composed, decomposed, false, true, true},
		{decomposed, composed, false, true, true},
		{composed, "CAF\u00c9", true, false, true},
		{composed, "CAFE\u0301", false, false, true},
		{"key", "\u212aey", true, false, true},
		{"secret", "sec\u200dret", false, false, true},
		{"a\xff", "A\xff", true, false, true},
		{"a\xff", "a\xfe", false, false, false},
		{"secret", "secrets", false, false, false},
	} {
		for fold, same := range map[policy.Fold]bool{
			"": false, policy.FoldNone: false, policy.FoldCase: c.inCase, policy.FoldUnicode: c.inForm, policy.FoldBoth: c.inBoth,
		} {
			storage, path := policy.Storage{Fold: fold}, "/s/"+c.spelling+"/f"
			mounted := withStorage(siteFor(policy.User{Mounts: list("/s/" + c.name)}), storage)
			p := compile(t, mounted)
			reads := func(spec policy.Spec) bool {
				return rightsOn(aliceIn(t, withStorage(spec, storage)), path).Has(policy.ReadFile)
			}
			results := map[string]bool{
				"a mount": reads(mounted),
				"a rule":  !reads(site(deny("/s/"+c.name, "readFile"))),
				"Key":     p.Key(path) == p.Key("/s/"+c.name+"/f"),
			}
			if c.name != "a\xff" {
				results["a glob"] = !reads(site(matching(deny("/s", "readFile"), c.name)))
			}
			for what, got := range results {
				same := same
				if what == "a rule" || what == "a glob" { // a deny holds in either Unicode form
					same = same || norm.NFC.String(c.name) == norm.NFC.String(c.spelling) || fold == policy.FoldCase && c.inBoth && c.name == composed
				}
				if got != same {
					t.Errorf("fold %q: %s takes %+q for %+q: %v, want %v", fold, what, c.spelling, c.name, got, same)
				}
			}
		}
	}
}
