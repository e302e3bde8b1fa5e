package config

import (
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/fencefs/fencefs/policy"
)

// looks is equal for names that a reader would take for the same.
func looks(name string) string { return strings.ToLower(strings.TrimSpace(norm.NFKC.String(name))) }

// checkLookalike finds a deny that reads right and protects nothing. A missing
// path alone is no mistake: a rule may be written before its folder is made.
func (s *survey) checkLookalike(at key, storage, missing string) {
	written := path.Join("/", storage, missing)
	host := filepath.Join(s.roots[storage].last, filepath.FromSlash(path.Dir(missing)))
	name, found := s.namesIn(host)[looks(path.Base(missing))]
	switch meant := path.Join(path.Dir(written), name); {
	case strings.Contains(missing, `\`):
		s.warn(at, "%q does not exist, and a backslash does not part folders here; write /", written)
	case !found || s.policy.Key(meant) == s.policy.Key(written):
	case norm.NFC.String(meant) == norm.NFC.String(written):
		s.warn(at, "%+q does not exist, but %+q does, with its accents in another Unicode form; spell the path as the storage does", written, meant)
	default:
		s.warn(at, "%+q does not exist, so the rule misses %+q; spell the path as the storage does", written, meant)
	}
}

// inOtherForm reports whether a missing entry exists with its accents in another Unicode form.
func (s *survey) inOtherForm(storage, missing string) bool {
	host := filepath.Join(s.roots[storage].last, filepath.FromSlash(path.Dir(missing)))
	name := s.namesIn(host)[looks(path.Base(missing))]
	return norm.NFC.String(name) == norm.NFC.String(path.Base(missing))
}

// accentedClass finds a [ ] with a letter that is not ASCII.
var accentedClass = regexp.MustCompile(`(^|[^\\])\[[^\]]*[^[:ascii:]]`)

func (s *survey) namesIn(host string) map[string]string {
	if s.listed[host] == nil {
		s.listed[host] = map[string]string{}
		entries, _ := os.ReadDir(host) // what cannot be listed gives no warning
		for _, entry := range entries {
			s.listed[host][looks(entry.Name())] = entry.Name()
		}
	}
	return s.listed[host]
}

func (s *survey) checkGlobs() {
	check := func(at key, globs []string) {
		for _, glob := range globs {
			if strings.TrimSpace(glob) != glob {
				s.warn(at, "the glob %q has a space at one end, and matches only names that have it too; remove it, or write [ ]", glob)
			}
		}
	}
	for _, name := range sortedKeys(s.spec.Storages) {
		check(key{"storages", name, "deny_names"}, s.spec.Storages[name].DenyNames)
	}
	for i, rule := range s.spec.Rules {
		check(key{"rules", strconv.Itoa(i), "match"}, rule.Match)
		for _, glob := range rule.Match {
			if class := accentedClass.FindString(glob); norm.NFD.String(class) != norm.NFC.String(class) {
				s.warn(key{"rules", strconv.Itoa(i), "match"}, "in the glob %q, [ ] misses an accented letter that is stored decomposed; write {é,è} for [éè]", glob)
			}
		}
	}
}

// checkAnchors finds a glob that is written as a whole /STORAGE/path.
func (s *survey) checkAnchors(at key, rule policy.Rule) {
	ruleStorage, below := splitStorage(rule.Path)
	for _, glob := range rule.Match {
		storage, rest := splitStorage(glob)
		if rest != "" && (ruleStorage == "" || ruleStorage == storage) && s.look(storage, path.Join(below, storage)).missing != "" {
			s.warn(at, "the glob %q starts at the rule's path, so it means %q; write only the part below that path", glob, path.Join("/", storage, below, glob))
		}
	}
}
