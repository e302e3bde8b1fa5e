package config

import (
	"fmt"
	"strings"

	"github.com/fencefs/fencefs/config/internal/rows"
	"github.com/fencefs/fencefs/config/internal/zikula"
	"github.com/fencefs/fencefs/policy"
)

// ZikulaExport names the files with a Zikula site's tables, each as JSON or CSV.
// docs/import-zikula.md has the queries.
type ZikulaExport struct {
	// The tables group_perms, groups, group_membership and users.
	Rules, Groups, Memberships, Users string
	// Version is Zikula's, such as "2" or "3.1". It may be empty if no rule depends on it.
	Version string
}

// ImportZikula returns a site's permission table as component rules. The error is
// a [policy.Problems], or an [io/fs.PathError] if a file cannot be read.
func ImportZikula(export ZikulaExport) (*Imported, error) {
	var site zikula.Site
	if export.Version != "" {
		major, _, _ := strings.Cut(export.Version, ".")
		if site.Version = map[string]int{"1": 1, "2": 2, "3": 3}[major]; site.Version == 0 {
			return nil, policy.Problems{{Message: fmt.Sprintf("%q is not a version of Zikula that can be imported; write 1, 2 or 3", export.Version)}}
		}
	}
	for _, table := range []struct {
		into    **rows.Table
		file    string
		columns []string
	}{
		{&site.Rules, export.Rules, zikula.RuleColumns},
		{&site.Groups, export.Groups, zikula.GroupColumns},
		{&site.Memberships, export.Memberships, zikula.MembershipColumns},
		{&site.Users, export.Users, zikula.UserColumns},
	} {
		var err error
		if *table.into, err = readTable(table.file, table.columns...); err != nil {
			return nil, err
		}
	}
	body, notes, err := zikula.Import(site)
	if err != nil {
		return nil, err
	}
	return imported("Zikula", body, notes)
}
