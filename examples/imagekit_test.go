package examples

import (
	"testing"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
)

func TestImageKitLevels(t *testing.T) {
	const (
		marketing = "/library/marketing"
		campaigns = marketing + "/campaigns"
		spring    = campaigns + "/spring"
		finance   = "/library/finance"
		carrying  = policy.CopyFile | policy.MoveFile
	)
	const shares = "[[rules]]\nwho = ['user:alice']\npath = '" + spring + "/lower'\nallow = ['view']\n" +
		"[[rules]]\nwho = ['user:bob']\npath = '" + finance + "'\nallow = ['manage']"
	openSite(t, "imagekit", shares).prove(t,
		row{who: "alice", in: finance, may: nothing},
		row{who: "alice", in: marketing, may: view},
		row{who: "alice", in: campaigns, may: contribute},
		row{who: "alice", in: spring, may: manage},
		row{who: "alice", in: spring + "/lower", may: manage},
		row{who: "bob", in: spring, may: view},
		row{who: "bob", in: finance, may: manage},
		row{who: "dan agency", in: marketing, may: nothing},
		row{who: "dan agency", in: spring, may: contribute},
		row{who: "root", in: finance, may: everything},

		row{who: "alice", in: spring, to: campaigns, of: carrying, may: carrying},
		row{who: "alice", in: spring, to: marketing, of: carrying, may: nothing},
		row{who: "alice", in: campaigns, to: spring, of: carrying, may: policy.CopyFile},
	)
}

func TestImageKitSharedFile(t *testing.T) {
	s := openSite(t, "imagekit", "")
	s.prove(t, row{who: "carol", in: "/library/finance", may: nothing})
	carol := s.view(t, "carol")
	listed, err := afero.ReadDir(carol, "/library/finance")
	if err != nil || len(listed) != 1 || listed[0].Name() != "budget.txt" {
		t.Errorf("listed %v, %v", listed, err)
	}
	_, err = afero.ReadFile(carol, "/library/finance/budget.txt")
	must(t, err)
}
