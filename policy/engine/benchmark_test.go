package engine_test

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

// deepFile lies six folders below its storage's root.
const deepFile = "/s/team/clients/acme/2027/drafts/march/report.txt"

// largeSite has users in 100 groups, and rules that branch at every level of
// deepFile's path. Alice counts as the audience of every rule, so the index
// cannot leave any of them out. Three more rules lie on her path and decide.
func largeSite(users, rules int) policy.Spec {
	spec := policy.Spec{
		Storages: map[string]policy.Storage{"s": {}},
		Groups:   map[string]policy.Group{"staff": {Mounts: list("/s"), Permissions: level("manage")}},
		Users:    map[string]policy.User{"alice": {Groups: list("g0")}},
	}
	for i := range 100 {
		spec.Groups[fmt.Sprint("g", i)] = policy.Group{Groups: list("staff")}
	}
	for i := range users {
		spec.Users[fmt.Sprint("u", i)] = policy.User{Groups: list(fmt.Sprint("g", i%100)), Mounts: list("/s/home/{user}")}
	}
	names := strings.Split(deepFile, "/")
	for i := range rules {
		above := strings.Join(names[:2+i%6], "/")
		spec.Rules = append(spec.Rules, policy.Rule{
			Who: list("group:staff"), Path: fmt.Sprintf("%s/other%d/files", above, i), Deny: list("readFile"),
		})
	}
	spec.Rules = append(spec.Rules,
		policy.Rule{Who: list("group:staff"), Path: "/s/team/clients/acme/2027/drafts/march", Allow: list("readFile")},
		policy.Rule{Who: list("group:staff"), Path: "/s/team/clients/acme", Deny: list("deleteFile")},
		policy.Rule{Who: list("everyone"), Path: "/s/team", Deny: list("readFile")},
	)
	return spec
}

func TestDecisionDoesNotAllocate(t *testing.T) {
	alice := aliceIn(t, largeSite(0, 10_000))
	for _, req := range []engine.Request{
		{Op: policy.ReadFile, Path: deepFile},
		{Op: policy.DeleteFile, Path: deepFile},
		{Op: policy.AddFile, Path: deepFile},
		{Op: policy.RenameFile, Path: deepFile, Target: deepFile + ".old"},
	} {
		if n := testing.AllocsPerRun(20, func() { alice.Allows(req) }); n != 0 {
			t.Errorf("%s takes %v allocations", req.Op, n)
		}
	}
}

// BenchmarkDecision runs os.Stat at the same depth beside it, as the yardstick.
func BenchmarkDecision(b *testing.B) {
	for _, rules := range []int{100, 10_000, 100_000} {
		b.Run(fmt.Sprint("rules=", rules), func(b *testing.B) {
			alice := aliceIn(b, largeSite(0, rules))
			req := engine.Request{Op: policy.ReadFile, Path: deepFile, At: now}
			b.ReportAllocs()
			for b.Loop() {
				if !alice.Allows(req) {
					b.Fatal(alice.Decide(req))
				}
			}
		})
	}
	b.Run("os.Stat", func(b *testing.B) {
		file := filepath.Join(b.TempDir(), deepFile[len("/s"):])
		if err := os.MkdirAll(filepath.Dir(file), 0o700); err != nil {
			b.Fatal(err)
		}
		if err := os.WriteFile(file, nil, 0o600); err != nil {
			b.Fatal(err)
		}
		for b.Loop() {
			if _, err := os.Stat(file); err != nil {
				b.Fatal(err)
			}
		}
	})
}

// BenchmarkLoad reports time and retained memory for each user or rule. Both
// stay level while loading is linear.
func BenchmarkLoad(b *testing.B) {
	for _, n := range []int{1_000, 10_000, 100_000} {
		b.Run(fmt.Sprint("users=rules=", n), func(b *testing.B) {
			spec := largeSite(n, n)
			before := heapInUse()
			var p *engine.Policy
			for b.Loop() {
				p = compile(b, spec)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*2*n), "ns/item")
			b.ReportMetric((heapInUse()-before)/float64(2*n), "kept-B/item")
			runtime.KeepAlive(p)
			runtime.KeepAlive(spec)
		})
	}
}

func heapInUse() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

func BenchmarkWarnings(b *testing.B) {
	for _, n := range []int{1_000, 10_000, 100_000} {
		b.Run(fmt.Sprint("users=rules=", n), func(b *testing.B) {
			p := compile(b, largeSite(n, n))
			for b.Loop() {
				if warnings := p.Warnings(now); warnings != nil {
					b.Fatal(warnings[0])
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*2*n), "ns/item")
		})
	}
}

func BenchmarkIdentify(b *testing.B) {
	for _, n := range []int{100, 100_000} {
		b.Run(fmt.Sprint("users=rules=", n), func(b *testing.B) {
			p := compile(b, largeSite(n, n))
			id := policy.Identity{Name: "visitor", Groups: list("g1", "g2")}
			b.ReportAllocs()
			for b.Loop() {
				if _, err := p.Identify(id); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
