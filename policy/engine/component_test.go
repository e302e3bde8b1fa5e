package engine_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

var ladder = list("none", "overview", "read", "comment", "moderate", "edit", "add", "delete", "admin")

// rung returns the index of the highest level held, or -1, and checks that every lower one is held too.
func rung(t *testing.T, s *engine.Subject, component, instance string) int {
	t.Helper()
	highest := -1
	for i, level := range ladder {
		d, err := s.DecideComponent(component, instance, level)
		if err != nil || d.Allowed && highest != i-1 {
			t.Fatalf("%q %q %s: %s, %v", component, instance, level, d, err)
		}
		if d.Allowed {
			highest = i
		}
	}
	return highest
}

func TestComponentRules(t *testing.T) {
	all := list("everyone")
	spec := withComponentRules(
		policy.ComponentRule{Who: list("guest"), Level: "admin"},
		policy.ComponentRule{Who: all, Component: "Media:watermark:", Instance: "9::", Level: "none"},
		policy.ComponentRule{Who: list("user:alice"), Component: "Media:watermark:", Instance: "(1|2)::", Level: "edit"},
		policy.ComponentRule{Who: all, Component: "Media::", Level: "zikula:read"},
		policy.ComponentRule{Who: all, Component: "Media::", Instance: "3::", Level: "delete"},
	)
	spec.Users["alice"] = policy.User{Admin: true}
	alice := aliceIn(t, spec)
	for _, c := range []struct{ component, instance, want string }{
		{"Media:watermark:", "1::", "edit"},
		{"Media:watermark:x", "2:a:b", "edit"},
		{"Media:watermark:", "11::", "read"},
		{"Media:watermark:", "9::", "none"},
		{"Media:licence:", "3::", "read"},
		{"Media:watermark:", "", "read"},
		{"Media:watermark:", "::", "read"},
		{"Media:watermark:", "ANY", "edit"},
		{"", "", "delete"},
		{"", "1::", "edit"},
		{"media:watermark:", "1::", "no match"},
		{"Media", "1::", "no match"},
		{"Media:watermark:", "9:\n:", "no match"},
	} {
		got := "no match"
		if i := rung(t, alice, c.component, c.instance); i >= 0 {
			got = ladder[i]
		}
		if got != c.want {
			t.Errorf("%q %q: got %s, want %s", c.component, c.instance, got, c.want)
		}
	}
	if d, err := alice.DecideComponent("Media::", "", "view"); err == nil || d.Allowed {
		t.Errorf("an unknown level gives %s, %v", d, err)
	}
}

// zikulaSet is a permission table with the answers of Zikula 2.0. Its levels are hundreds.
type zikulaSet struct {
	Name  string
	Rules []struct {
		Group, Level        int
		Component, Instance string
	}
	Cases []struct {
		Groups              []int
		Guest, Allowed      bool
		Component, Instance string
		Level, Resolved     int
	}
}

func (set zikulaSet) spec() policy.Spec {
	spec := policy.Spec{Groups: map[string]policy.Group{}}
	for _, c := range set.Cases {
		for _, group := range c.Groups {
			spec.Groups[fmt.Sprint(group)] = policy.Group{}
		}
	}
	for _, r := range set.Rules {
		who, special := map[int]string{-1: "everyone", 0: "guest"}[r.Group]
		if !special {
			who = fmt.Sprint("group:", r.Group)
			spec.Groups[fmt.Sprint(r.Group)] = policy.Group{}
		}
		spec.ComponentRules = append(spec.ComponentRules,
			policy.ComponentRule{Who: list(who), Component: r.Component, Instance: r.Instance, Level: ladder[r.Level/100]})
	}
	return spec
}

func TestZikulaDecisions(t *testing.T) {
	dir := os.Getenv("FENCEFS_CONFORMANCE_DIR")
	if dir == "" {
		t.Skip("FENCEFS_CONFORMANCE_DIR does not name the recorded decisions")
	}
	data, err := os.ReadFile(filepath.Join(dir, "zikula-decisions.json"))
	if err != nil {
		t.Fatal(err)
	}
	var sets []zikulaSet
	if err := json.Unmarshal(data, &sets); err != nil {
		t.Fatal(err)
	}
	cases := 0
	for _, set := range sets {
		p := compile(t, set.spec())
		for _, c := range set.Cases {
			cases++
			id := policy.Identity{Name: "member"}
			if c.Guest {
				id.Name = policy.Guest
			}
			for _, group := range c.Groups {
				id.Groups = append(id.Groups, fmt.Sprint(group))
			}
			s, err := p.Identify(id)
			if err != nil {
				t.Fatal(err)
			}
			d, err := s.DecideComponent(c.Component, c.Instance, ladder[c.Level/100])
			if resolved := max(100*rung(t, s, c.Component, c.Instance), -1); err != nil || d.Allowed != c.Allowed || resolved != c.Resolved {
				t.Errorf("%s: %+v: resolved %d, %s, %v", set.Name, c, resolved, d, err)
			}
		}
	}
	if cases == 0 {
		t.Fatal("the file holds no cases")
	}
	t.Logf("%d cases", cases)
}
