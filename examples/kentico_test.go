package examples

import (
	"fmt"
	"slices"
	"testing"

	"github.com/fencefs/fencefs/policy"
)

// kenticoLibrary has the actions of each permission on a library's security page.
var kenticoLibrary = map[string]policy.Rights{
	"see-content":   view,
	"file-create":   policy.WriteFolder | policy.AddFile | policy.CopyFile,
	"folder-create": policy.WriteFolder | policy.AddFolder | policy.CopyFolder,
	"file-modify":   policy.WriteFolder | policy.WriteFile | policy.WriteMetadata | policy.RenameFile | policy.MoveFile,
	"folder-modify": policy.WriteFolder | policy.RenameFolder | policy.MoveFolder,
	"file-delete":   policy.WriteFolder | policy.DeleteFile,
	"folder-delete": policy.WriteFolder | policy.DeleteFolder | policy.RecursiveDeleteFolder,
}

const (
	kenticoManage = onFiles&^reading | policy.WriteMetadata

	// The example gives these libraries' own permissions to nobody.
	globalLibrary      = "/libraries/global/internal"
	groupLibrary       = "/libraries/groups/cycling/accounts"
	otherGroupsLibrary = "/libraries/groups/chess/games"
)

func TestKenticoModulesAndAdministrators(t *testing.T) {
	const both = view | kenticoManage
	s := openSite(t, "kentico", "")
	for _, tc := range []struct {
		who                       string
		global, group, otherGroup policy.Rights
	}{
		{"root", everything, everything, everything},
		{"dan cycling-admins", nothing, both, nothing},
		{"dan media-readers", view, nothing, nothing},
		{"dan media-managers", kenticoManage, nothing, nothing},
		{"dan media-readers media-managers", both, nothing, nothing},
		{"dan groups-readers", nothing, view, view},
		{"dan groups-managers", nothing, kenticoManage, kenticoManage},
		{"dan cycling-members", nothing, nothing, nothing},
		{"guest", nothing, nothing, nothing},
	} {
		s.prove(t,
			row{who: tc.who, in: globalLibrary, may: tc.global},
			row{who: tc.who, in: groupLibrary, may: tc.group},
			row{who: tc.who, in: otherGroupsLibrary, may: tc.otherGroup},
		)
	}
}

// Each library permission works without any of the module's, for each audience.
func TestKenticoLibraryPermissions(t *testing.T) {
	people := []string{"guest", "dan visitors", "dan cycling-members", "dan press-office"}
	for audience, reached := range map[string][]string{
		"everyone":              people,
		"signed-in":             people[1:],
		"group:cycling-members": {"dan cycling-members"},
		"group:press-office":    {"dan press-office"},
	} {
		for permission, actions := range kenticoLibrary {
			t.Run(audience+" "+permission, func(t *testing.T) {
				rules, rows := "", []row{}
				for _, library := range []string{globalLibrary, groupLibrary} {
					rules += fmt.Sprintf("[[rules]]\nwho = [%q]\npath = %q\nallow = ['kentico:%s']\n", audience, library, permission)
					for _, who := range people {
						rows = append(rows, row{who: who, in: library, may: when(slices.Contains(reached, who), actions)})
					}
				}
				openSite(t, "kentico", rules).prove(t, rows...)
			})
		}
	}
}

func TestKenticoSampleLibraries(t *testing.T) {
	const press, routes = "/libraries/global/press", "/libraries/groups/cycling/routes"
	files := kenticoLibrary["file-create"] | kenticoLibrary["file-modify"] | kenticoLibrary["file-delete"]
	openSite(t, "kentico", "").prove(t,
		row{who: "guest", in: press, may: view},
		row{who: "dan press-office", in: press, may: view | files},
		row{who: "dan media-managers", in: press, may: view | kenticoManage},
		row{who: "guest", in: routes, may: nothing},
		row{who: "dan visitors", in: routes, may: view},
		row{who: "alice", in: routes, may: view | kenticoLibrary["file-create"] | kenticoLibrary["folder-create"]},
	)
}

// Every combination of the four document permissions, against attachments and the content tree.
func TestKenticoDocuments(t *testing.T) {
	// Replacing is writeFile. The order is in the names or the metadata.
	const change = policy.AddFile | policy.WriteFile | policy.DeleteFile | policy.RenameFile | policy.WriteMetadata | policy.WriteFolder
	childTypes := map[string]policy.Rights{
		"/content/sections/about": policy.AddFile | policy.AddFolder,
		"/content/downloads":      policy.AddFile,
		"/content/sections":       policy.AddFolder,
		"/content/contact":        nothing,
	}
	var rows []row
	for held := range 1 << 4 {
		read, modify, create, browse := held&1 != 0, held&2 != 0, held&4 != 0, held&8 != 0
		who := "dan visitors"
		for bit, role := range []string{"document-readers", "document-modifiers", "document-creators", "tree-browsers"} {
			if held&(1<<bit) != 0 {
				who += " " + role
			}
		}
		rows = append(rows,
			row{who: who, in: "/attachments/news/opening", may: when(read, view) | when(modify, change)},
			row{who: who, in: "/unsaved/dan", may: when(create, view|change)},
			row{who: who, in: "/unsaved/alice", may: nothing},
		)
		for parent, allowed := range childTypes {
			rows = append(rows, row{who: who, in: parent, may: when(create, allowed|policy.WriteFolder) | when(browse, policy.ReadFolder)})
		}
	}
	openSite(t, "kentico", "").prove(t, rows...)
}
