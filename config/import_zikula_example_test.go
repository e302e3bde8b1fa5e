package config_test

import (
	"fmt"
	"log"

	"github.com/fencefs/fencefs/config"
)

func ExampleImportZikula() {
	result, err := config.ImportZikula(config.ZikulaExport{
		Rules:       "testdata/zikula/group_perms.csv",
		Groups:      "testdata/zikula/groups.csv",
		Memberships: "testdata/zikula/group_membership.csv",
		Users:       "testdata/zikula/users.csv",
		Version:     "2",
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(result.TOML)
	// Output:
	// # Imported from Zikula. Review it before use.
	// #
	// # Notes on the import:
	// # - users.csv:4: activated: "bob" cannot sign in to Zikula, and is left out
	//
	// # gid 3
	// [groups.Editors]
	//
	// # uid 2
	// [users.alice]
	// groups = ["Editors"]
	//
	// [[component_rules]]
	// description = "pid 7"
	// who = ["group:Editors"]
	// component = "Media:watermark:"
	// instance = "(1|2)::"
	// level = "edit"
}
