package examples

import (
	"fmt"
	"testing"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

// mediaLevels has what each of the module's levels permits, and the levels that it includes.
var mediaLevels = map[string]struct {
	permits  policy.Rights
	includes []string
}{
	"none":                  {},
	"overview":              {permits: policy.ReadFolder},
	"add-media":             {permits: policy.AddFile | policy.WriteFolder},
	"add-sub-collections":   {permits: policy.AddFolder | policy.WriteFolder},
	"download-collection":   {policy.DownloadFolder, []string{"overview"}},
	"media-details":         {policy.ReadMetadata, []string{"overview"}},
	"download-single-media": {policy.ReadFile, []string{"media-details", "download-collection"}},
	"edit-media":            {policy.WriteFile | policy.WriteMetadata | policy.RenameFile | policy.MoveFile, []string{"download-single-media", "add-media"}},
	"edit-collection":       {policy.WriteFolder | policy.RenameFolder | policy.MoveFolder, []string{"download-collection"}},
	"delete-media":          {policy.DeleteFile, []string{"edit-media"}},
	"delete-collection":     {policy.DeleteFolder | policy.RecursiveDeleteFolder, []string{"delete-media", "edit-collection", "add-sub-collections"}},
	"enhance-permissions":   {policy.Share, []string{"delete-collection"}},
	"change-permissions":    {policy.Administer, []string{"enhance-permissions"}},
}

func mediaLevel(name string) policy.Rights {
	held := mediaLevels[name].permits
	for _, included := range mediaLevels[name].includes {
		held |= mediaLevel(included)
	}
	return held
}

// mediaRule gives guests a level and ends the search.
func mediaRule(collection, level string) string {
	return fmt.Sprintf("[[rules]]\nwho = ['guest']\npath = '/collections/%s'\nallow = ['media:%s']\ngo_on = false\n", collection, level)
}

func TestMediaModuleLevels(t *testing.T) {
	const moving = policy.MoveFile | policy.MoveFolder
	for level := range mediaLevels {
		t.Run(level, func(t *testing.T) {
			held := mediaLevel(level)
			openSite(t, "mediamodule", mediaRule("tried", level)+mediaRule("open", "delete-collection")+
				mediaRule("albums", "add-sub-collections")+mediaRule("drop", "add-media")).prove(t,
				row{who: "guest", in: "/collections/tried", may: held},
				row{who: "guest", in: "/collections/tried", to: "/collections/drop", of: policy.MoveFile, may: held},
				row{who: "guest", in: "/collections/tried", to: "/collections/albums", of: policy.MoveFolder, may: held},
				// The module wants the matching add level at the target. Here any level with writeFolder serves.
				row{who: "guest", in: "/collections/open", to: "/collections/tried", of: moving, may: when(held.Has(policy.WriteFolder), moving)},
			)
		})
	}
}

func TestMediaModuleSite(t *testing.T) {
	const inPlace = everything &^ (policy.MoveFile | policy.MoveFolder)
	download := mediaLevel("download-single-media")
	openSite(t, "mediamodule", "").prove(t,
		// The installed rules.
		row{who: "dan admins", in: "/collections/temporary", may: nothing},
		row{who: "guest", in: "/collections/temporary", may: nothing},
		row{who: "dan admins", in: "/collections/board", may: mediaLevel("change-permissions")},
		row{who: "guest", in: "/collections/events", may: download},
		// Self and sub-collections.
		row{who: "alice", in: "/collections/events", of: inPlace, may: download},
		row{who: "alice", in: "/collections/events/summer", may: mediaLevel("edit-media")},
		row{who: "dan curators", in: "/collections/events", may: download | mediaLevel("add-sub-collections")},
		row{who: "dan curators", in: "/collections/events/summer", may: download},
		// Grants before a stop count, and those after it do not.
		row{who: "alice", in: "/collections/contest", may: mediaLevel("add-media")},
		row{who: "guest", in: "/collections/contest", may: nothing},
		row{who: "guest", in: "/collections/board", may: nothing},
		row{who: "guest", in: "/collections/board/published", may: download},
	)
}

func TestMediaModuleOrderAndTime(t *testing.T) {
	const events = "/collections/events"
	for name, tc := range map[string]struct {
		rules, level string
	}{
		"depth plays no part": {mediaRule("", "overview") + mediaRule("events", "edit-media"), "overview"},
		"in its window":       {mediaRule("events", "overview") + "valid_from = 2000-01-01\nvalid_until = 2100-01-01", "overview"},
		"expired":             {mediaRule("events", "edit-collection") + "valid_until = 2000-01-01", "download-single-media"},
		"not yet valid":       {mediaRule("events", "edit-collection") + "valid_from = 2100-01-01", "download-single-media"},
	} {
		t.Run(name, func(t *testing.T) {
			openSite(t, "mediamodule", tc.rules).prove(t, row{who: "guest", in: events, may: mediaLevel(tc.level)})
		})
	}
}

// The module asks for edit-collection on the collection alone.
func TestMediaModuleRenameAlsoNeedsTheParent(t *testing.T) {
	const rename = policy.RenameFolder
	openSite(t, "mediamodule", mediaRule("events/full", "edit-collection")).prove(t,
		row{who: "guest", in: "/collections/events", of: rename, may: nothing})
}

const album = "/collections/events/autumn"

func TestMediaModuleOwnerIsTheCreatorOfTheCollectionItself(t *testing.T) {
	s := openSite(t, "mediamodule", "")
	carol, alice := s.view(t, "carol"), s.view(t, "alice")
	must(t, carol.Mkdir(album, 0o755))
	must(t, s.view(t, "dan admins").Mkdir(album+"/inner", 0o755))
	for _, medium := range []string{album + "/a.txt", album + "/inner/a.txt"} {
		must(t, afero.WriteFile(alice, medium, nil, 0o644))
		answers(t, false, alice.Remove(medium)) // creating the medium does not count
	}
	answers(t, false, carol.Remove(album+"/inner/a.txt")) // nor does creating an ancestor
	answers(t, true, carol.Remove(album+"/a.txt"))
	s.prove(t, row{who: "carol", in: album, of: policy.Share | policy.Administer, may: policy.Share})
}

func TestMediaModuleEnhanceInvitesAndNeverBans(t *testing.T) {
	s := openSite(t, "mediamodule", "")
	carol, alice := s.view(t, "carol"), s.view(t, "alice")
	must(t, carol.Mkdir(album, 0o755))
	rule := func(who, level string) vfs.Share {
		return vfs.Share{Path: album, Who: who, Level: "media:" + level, Applies: policy.Self}
	}
	answers(t, false, errorOf(alice.AddShare(rule("guest", "overview"))))
	answers(t, false, errorOf(carol.AddShare(rule("user:alice", "change-permissions"))))
	carols, err := carol.AddShare(rule("user:alice", "enhance-permissions"))
	must(t, err)
	alices, err := alice.AddShare(rule("guest", "add-media"))
	must(t, err)
	s.prove(t, row{who: "guest", in: album, of: policy.AddFile | policy.DeleteFile, may: policy.AddFile})

	stopping := alices
	stopping.Stop = true
	answers(t, false, errorOf(alice.AddShare(stopping)))
	answers(t, false, errorOf(alice.ChangeShare(stopping)))
	for _, tc := range []struct {
		rule     vfs.Share
		authored bool
	}{{carols, false}, {alices, true}} {
		answers(t, tc.authored, errorOf(alice.ChangeShare(tc.rule)))
		answers(t, tc.authored, alice.MoveShare(tc.rule.ID, 0))
		answers(t, tc.authored, alice.RemoveShare(tc.rule.ID))
	}
	s.prove(t, row{who: "guest", in: album, of: policy.AddFile, may: nothing})
}

func TestMediaModuleChangeManagesAnyRuleButTheLocked(t *testing.T) {
	s := openSite(t, "mediamodule", "")
	carol, admin := s.view(t, "carol"), s.view(t, "dan admins")
	must(t, carol.Mkdir(album, 0o755))
	stop, err := admin.AddShare(vfs.Share{Path: "/collections/events", Who: "everyone", Level: "media:none", Stop: true})
	must(t, err)
	invitation, err := carol.AddShare(vfs.Share{Path: album, Who: "guest", Level: "media:overview", Applies: policy.Self})
	must(t, err)
	answers(t, false, carol.MoveShare(invitation.ID, stop.ID))
	s.prove(t,
		row{who: "guest", in: album, may: nothing},
		row{who: "dan admins", in: album, of: reading, may: reading})

	must(t, admin.MoveShare(invitation.ID, stop.ID))
	s.prove(t, row{who: "guest", in: album, of: reading, may: policy.ReadFolder})
	invitation.Level = "media:change-permissions"
	must(t, errorOf(admin.ChangeShare(invitation)))
	s.prove(t, row{who: "guest", in: album, of: reading | policy.Administer, may: everything})
	must(t, admin.RemoveShare(invitation.ID))
	s.prove(t, row{who: "guest", in: album, may: nothing})
	answers(t, false, errorOf(admin.AddShare(vfs.Share{Path: "/collections/temporary", Who: "everyone", Level: "media:overview"})))
}
