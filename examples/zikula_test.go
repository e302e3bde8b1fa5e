package examples

import (
	"fmt"
	"testing"

	"github.com/fencefs/fencefs/policy"
)

// zikulaLadder has what each level adds, and who holds it where in the example.
var zikulaLadder = []struct {
	level, who, in string
	adds           policy.Rights
}{
	{"none", "dan banned", "/site/news", nothing},
	{"overview", "guest", "/site/members", policy.ReadFolder},
	{"read", "guest", "/site/news", view},
	{"comment", "dan users", "/site/news", policy.Comment},
	{"moderate", "dan moderators", "/site/news", policy.Moderate},
	{"edit", "alice", "/site/news", policy.WriteFile | policy.WriteFolder | policy.WriteMetadata | policy.RenameFile | policy.RenameFolder},
	{"add", "dan authors", "/site/news", policy.AddFile | policy.AddFolder | policy.CopyFile | policy.CopyFolder},
	{"delete", "dan publishers", "/site/news", policy.MoveFile | policy.MoveFolder | policy.DeleteFile | policy.DeleteFolder | policy.RecursiveDeleteFolder},
	{"admin", "dan administrators", "/site/news", policy.Share | policy.Administer},
}

func TestZikulaLadder(t *testing.T) {
	s, held := openSite(t, "zikula", ""), nothing
	for _, step := range zikulaLadder {
		held |= step.adds
		s.prove(t, row{who: step.who, in: step.in, may: held})
	}
}

func TestZikulaFirstMatchDecides(t *testing.T) {
	openSite(t, "zikula", "[groups.unlisted]\nmounts = ['/site']").prove(t,
		row{who: "dan publishers banned", in: "/site/news", may: nothing},
		row{who: "dan administrators banned", in: "/site/news", may: everything},
		row{who: "dan publishers", in: "/site/news/archive", may: view},
		row{who: "dan administrators", in: "/site/news/archive", may: everything},
		row{who: "dan publishers", in: "/site/members", may: view | policy.Comment},
		row{who: "dan unlisted", in: "/site/news", may: nothing},
		row{who: "dan unlisted", in: "/site/news/archive", may: view},
	)
}

func TestZikulaComponentLadder(t *testing.T) {
	rules := ""
	for _, step := range zikulaLadder {
		rules += fmt.Sprintf("[[component_rules]]\nwho = ['guest']\ncomponent = 'Step:%s:'\nlevel = '%[1]s'\n", step.level)
	}
	guest := openSite(t, "zikula", rules).view(t, "guest")
	for i, held := range zikulaLadder {
		for j, wanted := range zikulaLadder {
			if d, err := guest.CheckComponent("Step:"+held.level+":", "1::", wanted.level); err != nil || d.Allowed != (i >= j) {
				t.Errorf("holding %s, asking for %s: %v, %v", held.level, wanted.level, d, err)
			}
		}
	}
}

func TestZikulaComponents(t *testing.T) {
	s := openSite(t, "zikula", "[groups.unlisted]")
	for _, tc := range []struct{ who, component, instance, highest string }{
		{"alice", "Media:watermark:", "1::", "edit"},
		{"alice", "Media:watermark:", "11::", "comment"},
		{"alice", "Media:watermark:", "ANY", "edit"},
		{"alice", "Media:watermark:", "", "comment"},
		{"alice", "", "", "edit"},
		{"alice", "Media:license:", "7::", "none"},
		{"alice", "Media:license:", "8::", "comment"},
		{"guest", "Media:license:", "8::", "read"},
		{"dan administrators", "Media:license:", "7::", "admin"},
		{"dan unlisted", "Media:license:", "8::", ""},
	} {
		view, highest := s.view(t, tc.who), ""
		for _, step := range zikulaLadder {
			d, err := view.CheckComponent(tc.component, tc.instance, step.level)
			must(t, err)
			if d.Allowed {
				highest = step.level
			}
		}
		if highest != tc.highest {
			t.Errorf("%+v: holds %q", tc, highest)
		}
	}
}
