package engine_test

import (
	"path"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/fencefs/fencefs/policy"
)

// naive answers for alice, who is in the groups "in" and "outer". It reads the
// spec afresh for each right, step by step as the manual does, and shares no
// code with the package.
type naive struct {
	policy.Spec
	at time.Time
}

var naiveLevels = map[string]policy.Rights{"none": 0, "view": view, "manage": manage}

func (n naive) rights(p string, folder bool) policy.Rights {
	var held policy.Rights
	rules := slices.DeleteFunc(slices.Clone(n.Rules), func(r policy.Rule) bool { return !n.fits(r, p, folder) })
	for right := policy.AddFile; right <= policy.Administer; right <<= 1 {
		if n.holds(right, p, folder, rules) {
			held |= right
		}
	}
	return held
}

func (n naive) holds(right policy.Rights, p string, folder bool, rules []policy.Rule) bool {
	name := strings.Split(p, "/")[1]
	storage, changes := n.Storages[name], !readOnlyRights.Has(right)
	lists := right == policy.ReadFolder || right == policy.CopyFolder || right == policy.DownloadFolder
	if storage.Offline || storage.ReadOnly && changes || storage.NotBrowsable && lists ||
		!folder && slices.Contains(storage.DenyNames, strings.ToLower(path.Base(p))) {
		return false
	}
	alice, in, outer := n.Users["alice"], n.Groups["in"], n.Groups["outer"]
	if alice.Admin {
		return true
	}
	mounts := slices.Concat(alice.Mounts, in.Mounts, outer.Mounts)
	if !changes {
		mounts = slices.Concat(mounts, alice.ReadOnlyMounts, in.ReadOnlyMounts, outer.ReadOnlyMounts)
	}
	public := storage.Public && right == policy.ReadFile
	if !public && !slices.ContainsFunc(mounts, func(m string) bool { return strings.HasPrefix(n.fold(p)+"/", n.fold(m)+"/") }) {
		return false
	}
	for _, r := range rules {
		switch {
		case naiveNames(r.Deny, right):
			return false
		case naiveNames(r.Allow, right):
			return true
		case r.Stop:
			return false
		}
	}
	return public || naiveTables(right, [][]policy.Table{
		{alice.Permissions.Storage[name]}, {in.Permissions.Storage[name], outer.Permissions.Storage[name]}, {n.Permissions.Storage[name]},
		{alice.Permissions.Default}, {in.Permissions.Default, outer.Permissions.Default}, {n.Permissions.Default},
	})
}

func naiveTables(right policy.Rights, ranks [][]policy.Table) bool {
	for _, tables := range ranks {
		named := false
		for _, t := range tables {
			if (naiveLevels[t.Level] | t.Allow).Has(right) && !t.Deny.Has(right) {
				return true
			}
			named = named || t.Level != "" || t.Deny.Has(right)
		}
		if named {
			return false
		}
	}
	return right == policy.ReadFile || right == policy.ReadFolder
}

func naiveNames(names []string, right policy.Rights) bool {
	return slices.ContainsFunc(names, func(name string) bool {
		named, _ := policy.ParseRight(name)
		return named == right || naiveLevels[name].Has(right)
	})
}

// fold knows that only the storage s ever folds.
func (n naive) fold(p string) string {
	if strings.HasPrefix(p, "/s") && n.Storages["s"].Fold == policy.FoldCase {
		return strings.ToLower(p)
	}
	return p
}

func (n naive) fits(r policy.Rule, p string, folder bool) bool {
	isAlice := func(who string) bool { return who != "guest" && who != "user:bob" && who != "group:out" }
	if !slices.ContainsFunc(r.Who, isAlice) || n.at.Before(r.ValidFrom) || !r.ValidUntil.IsZero() && !n.at.Before(r.ValidUntil) {
		return false
	}
	base := n.fold(r.Path)
	if base == "/" {
		base = p[:len("/s")]
	}
	p = n.fold(p)
	if !strings.HasPrefix(p+"/", base+"/") {
		return false
	}
	own := p == base || !folder && path.Dir(p) == base
	if r.Applies == policy.Self && !own || r.Applies == policy.Subfolders && own {
		return false
	}
	for ; r.Match != nil && p != base; p, folder = path.Dir(p), true {
		selected := false
		for _, glob := range r.Match {
			subject := p[len(base):]
			if folder {
				subject += "/"
			}
			if naiveGlobs[strings.TrimPrefix(glob, "!")].MatchString(subject) {
				selected = glob[0] != '!'
			}
		}
		if selected {
			return true
		}
	}
	return r.Match == nil
}

// naiveGlobs spells each glob out, for a path that starts with a slash and, if
// it is a folder, ends with one.
var naiveGlobs = map[string]*regexp.Regexp{
	"*":        regexp.MustCompile(`.`),
	"*.x":      regexp.MustCompile(`\.x/?$`),
	"a":        regexp.MustCompile(`/a/?$`),
	"a/":       regexp.MustCompile(`/a/$`),
	"/a":       regexp.MustCompile(`^/a/?$`),
	"a?":       regexp.MustCompile(`/a[^/]/?$`),
	"{a,ab}/*": regexp.MustCompile(`^/(a|ab)/[^/]+/?$`),
	"*/f.x":    regexp.MustCompile(`^/[^/]+/f\.x/?$`),
	"ab/**":    regexp.MustCompile(`^/ab/.`),
	"**/a/ab":  regexp.MustCompile(`/a/ab/?$`),
	"a/**/f.x": regexp.MustCompile(`^/a/(.+/)?f\.x/?$`),
}
