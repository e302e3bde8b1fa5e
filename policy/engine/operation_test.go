package engine_test

import (
	"testing"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

func TestOperationNeedsExactly(t *testing.T) {
	const parent = policy.WriteFolder
	for line, needs := range map[string]policy.Rights{
		"readFile /s/a/f":                       policy.ReadFile,
		"readFolder /s/a":                       policy.ReadFolder,
		"writeFile /s/a/f":                      policy.WriteFile,
		"writeFolder /s/a":                      policy.WriteFolder,
		"share /s/a/f":                          policy.Share,
		"addFile /s/a/f":                        policy.AddFile | parent,
		"addFile /s/a/f replacing":              policy.AddFile | parent | policy.WriteFile,
		"addFile /s/a/l linksTo=/s/b":           policy.AddFile | parent,
		"addFile /s/a/l hardLinkTo=/s/f":        policy.AddFile | parent | policy.ReadFile | policy.WriteFile | policy.CopyFile | policy.DeleteFile,
		"addFolder /s/a/d":                      policy.AddFolder | parent,
		"renameFile /s/a/f /s/a/g":              policy.RenameFile | parent,
		"moveFile /s/a/f /s/a/g":                policy.RenameFile | parent,
		"renameFile /s/a/f /s/b/g":              policy.MoveFile | parent,
		"moveFile /s/a/f /t/f replacing":        policy.MoveFile | parent | policy.WriteFile,
		"renameFolder /s/a /s/b : f":            policy.RenameFolder | parent,
		"renameFolder /s/a /s/b replacing":      policy.RenameFolder | parent | policy.DeleteFolder,
		"moveFolder /s/a /t/a : f d/":           policy.MoveFolder | parent,
		"copyFile /s/a/f /s/b/f":                policy.CopyFile | parent,
		"copyFile /s/a/f /s/b/f replacing":      policy.CopyFile | parent | policy.WriteFile,
		"copyFolder /s/a /s/b : f d/ d/f":       policy.CopyFolder | parent,
		"deleteFile /s/a/f":                     policy.DeleteFile | parent,
		"deleteFolder /s/a":                     policy.DeleteFolder | parent,
		"recursivedeleteFolder /s/a : f d/ d/f": policy.RecursiveDeleteFolder | parent,
	} {
		with := func(rights policy.Rights) policy.Decision {
			spec := siteFor(policy.User{Mounts: list("/s", "/t"), Permissions: only(rights)})
			return decide(t, aliceIn(t, withStorage(spec, policy.Storage{HardLinks: true})), request(t, line))
		}
		if d := with(needs); !d.Allowed {
			t.Errorf("%s with %s: %s", line, needs, d)
		}
		for right := policy.AddFile; right <= policy.Administer; right <<= 1 {
			if needs.Has(right) && with(everything&^right).Allowed {
				t.Errorf("%s is allowed without %s", line, right)
			}
		}
	}
}

func TestOperations(t *testing.T) {
	const ownFolder, root = "a mount's own folder", "a storage's root"
	play(t, []scenario{{
		name: "mounts",
		spec: siteFor(policy.User{Mounts: list("/s/a", "/s/a/b/inner"), ReadOnlyMounts: list("/s/ro"), Permissions: level("manage")}),
		allowed: list("readFolder /", "addFile /s/a/f", "copyFile /s/ro/f /s/a/f", "copyFolder /s/ro /s/a/ro : f",
			"renameFolder /s/a/b /s/a/c : inner/", "addFile /s/a/b/inner/l linksTo=/s/a/f"),
		refused: map[string]string{
			"addFile /s/f":                                 "outside every mount",
			"addFolder /s/a":                               "writeFolder on /s: outside",
			"copyFile /s/a/f /s/ro/f":                      "is read-only",
			"moveFile /s/ro/f /s/a/f":                      "is read-only",
			"moveFile /s/a/f /s/ab/f":                      "outside every mount",
			"moveFile /s/a/f":                              "not inside any storage",
			"copyFile /s/a/f /s/a/../f":                    "not inside any storage",
			"deleteFolder /s/a/b/inner":                    ownFolder,
			"renameFolder /s/a/b/inner /s/a/b/x":           ownFolder,
			"moveFolder /s/a/x /s/a/b/inner replacing":     ownFolder,
			"recursivedeleteFolder /s/a/b : inner/":        ownFolder,
			"addFile /s/a/l linksTo=/s/ro/f":               "stay inside its mount",
			"copyFolder /s/a/d /s/a/e : l->/s/elsewhere/f": "stay inside its mount",
			"addFile /s/a/l hardLinkTo=/s/a/f":             "hard links are off",
		},
	}, {
		name: "an administrator",
		spec: withStorage(siteFor(policy.User{Admin: true, Mounts: list("/s/own")}, deny("/", "manage")),
			policy.Storage{DenyNames: list("*.php"), Reserved: list("conf/site.toml")}),
		allowed: list("deleteFolder /s/own", "renameFolder /s/a /s/b : x.php", "addFolder /s/x.php", "addFile /s/l linksTo=/s/own"),
		refused: map[string]string{
			"deleteFolder /t":                     root,
			"renameFolder /t /u":                  root,
			"addFolder /u":                        "not inside any storage",
			"addFile /s/l linksTo=/t/f":           "stay inside its mount",
			"addFile /s/x.php":                    "denies this name",
			"renameFile /s/x.txt /s/x.php":        "denies this name",
			"renameFile /s/x.php /s/x.txt":        "denies this name",
			"moveFolder /s/a /t/a : x.php":        "denies this name",
			"moveFolder /t/a /s/a : x.php":        "denies this name",
			"copyFolder /s/a /s/b : x.php":        "denies this name",
			"recursivedeleteFolder /s/a : x.php":  "denies this name",
			"renameFolder /s/conf /s/c":           "fencefs itself depends on",
			"renameFolder /s/c /s/conf : ../f":    "not inside any storage",
			"copyFolder /s/c /s/conf : site.toml": "keeps this path for itself",
		},
	}, {
		name: "adding is judged at the folder, under the new name",
		spec: siteFor(policy.User{Mounts: list("/s"), Permissions: only(policy.WriteFolder)},
			scoped(allow("/s/self", "addFile", "addFolder"), policy.Self),
			scoped(allow("/s/below", "addFolder"), policy.Subfolders),
			matching(allow("/s/pdf", "addFile"), "*.pdf")),
		allowed: list("addFile /s/self/f", "addFolder /s/self/d", "addFolder /s/below/d/e", "addFile /s/pdf/d/x.pdf"),
		refused: map[string]string{
			"addFolder /s/self":    "addFolder on /s: not granted",
			"addFile /s/self/d/f":  "not granted",
			"addFolder /s/below/d": "not granted",
			"addFile /s/pdf/x.exe": "not granted",
		},
	}, {
		name: "a deny of adding bars every way of arriving",
		spec: withStorage(site(matching(deny("/s/in", "addFile"), "*.exe"), deny("/s/shut", "addFolder"), deny("/s/full", "addFile")),
			policy.Storage{HardLinks: true}),
		allowed: list("moveFile /s/x.exe /s/in/x.txt", "moveFolder /s/d /s/in/d : x.txt", "moveFile /s/in/x.exe /s/x.exe",
			"moveFolder /s/d /s/full/d : e/"),
		refused: map[string]string{
			"addFile /s/in/x.exe":                      "denied by rule 1",
			"addFile /s/in/x.exe hardLinkTo=/s/f":      "denied by rule 1",
			"renameFile /s/in/x /s/in/x.exe":           "nothing may arrive",
			"renameFile /s/in/x /s/in/x.exe replacing": "nothing may arrive",
			"copyFile /t/x /s/in/x.exe":                "nothing may arrive",
			"moveFolder /s/d /s/in/d : e/ e/x.exe":     "nothing may arrive",
			"copyFolder /s/d /s/in/d : x.exe":          "nothing may arrive",
			"moveFolder /s/d /s/full/d : f":            "denied by rule 3",
			"renameFolder /s/d /s/shut":                "denied by rule 2",
		},
	}, {
		name:    "a new entry must be visible",
		spec:    site(stopping(allow("/s/a/hidden", "none"))),
		allowed: list("addFolder /s/a/shown", "renameFolder /s/b /s/a : f"),
		refused: map[string]string{
			"addFolder /s/a/hidden":           "no right on the new entry",
			"moveFile /s/f /s/a/hidden":       "no right on the new entry",
			"renameFolder /s/b /s/a : hidden": "no right on the new entry",
		},
	}, {
		name: "trees",
		spec: site(deny("/s/a/kept", "deleteFile"), deny("/s/b/d", "writeFolder"), deny("/s/c/d", "copyFolder"),
			deny("/s/e", "recursivedeleteFolder"), deny("/s/f", "deleteFolder"), stopping(allow("/s/g/d", "view"))),
		allowed: list("recursivedeleteFolder /s/a : other", "recursivedeleteFolder /s/e", "copyFolder /s/c /s/x : f"),
		refused: map[string]string{
			"recursivedeleteFolder /s/a : other kept": "deleteFile on /s/a/kept",
			"recursivedeleteFolder /s/b : d/":         "denied by rule 2",
			"copyFolder /s/c /s/x : f d/":             "copyFolder on /s/c/d",
			"recursivedeleteFolder /s/e : f":          "denied by rule 4",
			"recursivedeleteFolder /s/f":              "denied by rule 5",
			"recursivedeleteFolder /s/g : d/":         "search ends at rule 6",
		},
	}})
}

func TestMalformedRequestsAreRefused(t *testing.T) {
	alice := aliceIn(t, site())
	for name, req := range map[string]engine.Request{
		"no operation":         {Path: "/s/f"},
		"two operations":       {Op: policy.ReadFile | policy.WriteFile, Path: "/s/f"},
		"an unknown operation": {Op: policy.Administer << 1, Path: "/s/f"},
		"no contents to copy":  {Op: policy.CopyFolder, Path: "/s/a", Target: "/s/b"},
		"none to delete":       {Op: policy.RecursiveDeleteFolder, Path: "/s/a"},
	} {
		if decide(t, alice, req).Allowed {
			t.Errorf("%s: allowed", name)
		}
	}
}
