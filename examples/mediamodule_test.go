package examples

import (
	"fmt"
	"testing"

	"github.com/fencefs/fencefs/policy"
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
