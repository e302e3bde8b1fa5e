package engine_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

// chained returns groups or levels, each in the next. Their names sort with or against the chain.
func chained(levels bool, step int) func(int) policy.Spec {
	return func(length int) policy.Spec {
		spec := site()
		spec.Groups, spec.Levels = map[string]policy.Group{}, map[string][]string{}
		var next []string
		for i := range length {
			name := fmt.Sprint("n", 500_000+i*step)
			if levels {
				spec.Levels[name] = append(next, "readFile")
			} else {
				spec.Groups[name] = policy.Group{Groups: next}
			}
			next = list(name)
		}
		return spec
	}
}

func TestLimits(t *testing.T) {
	repeat := strings.Repeat
	at := func(path string) policy.Spec { return site(deny(path, "readFile")) }
	glob := func(glob string) policy.Spec { return site(matching(deny("/s", "readFile"), glob)) }
	for name, tc := range map[string]struct {
		most int
		spec func(n int) policy.Spec
	}{
		"groups, outer first": {100, chained(false, 1)},
		"groups, inner first": {100, chained(false, -1)},
		"levels, inner first": {100, chained(true, 1)},
		"levels, outer first": {100, chained(true, -1)},
		"a path's bytes":      {4096, func(n int) policy.Spec { return at(("/s" + repeat("/"+repeat("a", 99), n/99))[:n]) }},
		"a path's depth":      {256, func(n int) policy.Spec { return at(repeat("/s", n)) }},
		"a name in a path":    {1024, func(n int) policy.Spec { return at("/s/" + repeat("a", n)) }},
		"a glob's bytes":      {1024, func(n int) policy.Spec { return glob(repeat("a", n)) }},
		"a glob's names":      {64, func(n int) policy.Spec { return glob(repeat("**/", n-1) + "a") }},
		"nested braces":       {16, func(n int) policy.Spec { return glob(repeat("{", n) + "a" + repeat("}", n)) }},
		"braces in a row":     {9, func(n int) policy.Spec { return glob(repeat("{a,b}", n)) }},
		"braces in braces":    {8, func(n int) policy.Spec { return glob("{" + repeat("{a,b}", n) + "," + repeat("{a,b}", n) + "}") }},
		"braces in deny_names": {9, func(n int) policy.Spec {
			return withStorage(site(), policy.Storage{DenyNames: list(repeat("{a,b}", n))})
		}},
	} {
		if _, err := engine.New(tc.spec(tc.most)); err != nil {
			t.Errorf("%s: at the limit: %v", name, err)
		}
		for _, n := range []int{tc.most + 1, 10_000} {
			if _, err := engine.New(tc.spec(n)); err == nil || !strings.Contains(err.Error(), "the limit") || len(err.Error()) > 1500 {
				t.Errorf("%s: %d gives %.300v", name, n, err)
			}
		}
	}
}

func TestAClassThatBracesWouldCutIsRefused(t *testing.T) {
	if _, err := engine.New(site(matching(deny("/s", "readFile"), "{a[,;]b,c}"))); err == nil {
		t.Error("the glob would miss a,b")
	}
	expectCover(t, matching(deny("/s", "readFile"), `{a[\,;]b,c}`), list("a,b", "a;b", "c"), list("ab"))
}

// BenchmarkWorstGlobs decides on the names that cost most under the costliest globs within the limits.
func BenchmarkWorstGlobs(b *testing.B) {
	repeat := strings.Repeat
	for name, tc := range map[string][2]string{
		"braces": {repeat("{a,a,a,a,a,a,a,a,a,a}", 3) + "*" + repeat("a", 126) + "b", repeat("a", 255)},
		"depth":  {"**/" + repeat("a/", 61) + "b/a", repeat("a/", 2040) + "a"},
	} {
		b.Run(name, func(b *testing.B) {
			p, err := engine.New(site(matching(deny("/s", "readFile"), tc[0])))
			if err != nil {
				b.Fatal(err)
			}
			alice, _ := p.User("alice")
			for b.Loop() {
				alice.Rights("/s/"+tc[1], false, now)
			}
		})
	}
}
