package config

import (
	"slices"
	"strings"

	"github.com/fencefs/fencefs/policy"
)

// The keys of each kind of table.
var (
	topKeys           = []string{"storages", "permissions", "groups", "users", "levels", "rules", "component_rules", "scratch", "catalog", "tests"}
	storageKeys       = []string{"driver", "read_only", "browsable", "online", "public", "deny_names", "hard_links", "fold", "sharing", "owners", "metadata", "versions", "versions_min_age"}
	groupKeys         = []string{"groups", "mounts", "read_only_mounts", "upload_folder", "permissions"}
	userKeys          = slices.Concat(groupKeys, []string{"admin"})
	permissionKeys    = []string{"default", "storage"}
	tableKeys         = append(strings.Split((^policy.Rights(0)).String(), ", "), "level")
	ruleKeys          = []string{"description", "who", "path", "match", "applies", "allow", "deny", "go_on", "valid_from", "valid_until", "stored"}
	componentRuleKeys = []string{"description", "who", "component", "instance", "level"}
	catalogKeys       = []string{"path", "url", "max_age"}
	scratchKeys       = []string{"names", "extra_names"}
)

// decodeConfig checks keys and types. What the values mean is for package policy to check.
func decodeConfig(v value, dir string) *Config {
	v.only(topKeys, nil)
	c := &Config{folders: map[string]folder{}, remotes: map[string]remote{}, scratch: decodeScratch(v.field("scratch"))}
	c.catalogWritten, c.postgres = decodeCatalog(v.field("catalog")), decodePostgres(v.field("catalog"))
	c.catalog = relativeTo(dir, c.catalogWritten)
	c.spec = policy.Spec{
		Storages:       map[string]policy.Storage{},
		Permissions:    decodePermissions(v.field("permissions")),
		Groups:         mapOf(v.field("groups"), decodeGroup),
		Users:          mapOf(v.field("users"), decodeUser),
		Levels:         mapOf(v.field("levels"), value.list),
		Rules:          listOf(v.field("rules"), decodeRule),
		ComponentRules: listOf(v.field("component_rules"), decodeComponentRule),
		Locate:         v.locate,
	}
	for name, storage := range v.field("storages").fields() {
		c.decodeDriver(name, storage, dir)
		c.spec.Storages[name] = decodeStorage(storage)
	}
	if len(c.spec.Storages) == 0 && len(c.spec.ComponentRules) == 0 && v.problems == nil {
		v.fail(`no storage is configured; add [storages.NAME] with path = "FOLDER"`)
	}
	c.tests = listOf(v.field("tests"), c.decodeTest)
	return c
}

func decodeStorage(v value) policy.Storage {
	return policy.Storage{
		ReadOnly:       v.field("read_only").boolOr(false),
		NotBrowsable:   !v.field("browsable").boolOr(true),
		Offline:        !v.field("online").boolOr(true),
		Public:         v.field("public").boolOr(false),
		HardLinks:      v.field("hard_links").boolOr(false),
		DenyNames:      v.field("deny_names").list(),
		Fold:           policy.Fold(v.field("fold").word()),
		Sharing:        v.field("sharing").boolOr(false),
		Owners:         v.field("owners").word(),
		Metadata:       v.field("metadata").boolOr(false),
		Versions:       decodeVersions(v.field("versions")),
		VersionsMinAge: decodeAge(v.field("versions_min_age")),
	}
}

func decodeGroup(v value) policy.Group {
	v.only(groupKeys, map[string]string{"admin": "only a user can be an administrator; set admin under [users.NAME]"})
	return decodeGrants(v)
}

func decodeUser(v value) policy.User {
	v.only(userKeys, nil)
	g := decodeGrants(v)
	return policy.User{
		Groups: g.Groups, Mounts: g.Mounts, ReadOnlyMounts: g.ReadOnlyMounts, UploadFolder: g.UploadFolder,
		Permissions: g.Permissions, Admin: v.field("admin").boolOr(false),
	}
}

// decodeGrants reads the keys that users and groups share.
func decodeGrants(v value) policy.Group {
	return policy.Group{
		Groups:         v.field("groups").list(),
		Mounts:         v.field("mounts").list(),
		ReadOnlyMounts: v.field("read_only_mounts").list(),
		UploadFolder:   v.field("upload_folder").word(),
		Permissions:    decodePermissions(v.field("permissions")),
	}
}

func decodePermissions(v value) policy.Permissions {
	v.only(permissionKeys, nil)
	return policy.Permissions{Default: decodeTable(v.field("default")), Storage: mapOf(v.field("storage"), decodeTable)}
}

func decodeTable(v value) policy.Table {
	var table policy.Table
	for name, field := range v.fields() {
		switch right, err := policy.ParseRight(name); {
		case name == "level":
			table.Level = field.word()
		case err != nil:
			field.fail("unknown right %q; the nearest is %q", name, nearest(name, tableKeys))
		case (table.Allow | table.Deny).Has(right):
			field.fail("%s is named twice in this table, in different letter case; remove one", right)
		case field.boolOr(false):
			table.Allow |= right
		default:
			table.Deny |= right
		}
	}
	return table
}

func decodeRule(v value) policy.Rule {
	v.only(ruleKeys, nil)
	if v.field("stored").boolOr(false) {
		return decodeStoredMarker(v)
	}
	return policy.Rule{
		Description: v.field("description").text(),
		Who:         v.field("who").list(),
		Path:        v.field("path").word(),
		Match:       v.field("match").list(),
		Applies:     policy.Scope(v.field("applies").word()),
		Allow:       v.field("allow").list(),
		Deny:        v.field("deny").list(),
		Stop:        !v.field("go_on").boolOr(true),
		ValidFrom:   v.field("valid_from").instant(),
		ValidUntil:  v.field("valid_until").instant(),
	}
}

// decodeStoredMarker also refuses keys set to their default, which a Spec cannot show.
func decodeStoredMarker(v value) policy.Rule {
	for _, name := range ruleKeys {
		if field := v.field(name); field.written() && name != "stored" && name != "description" {
			field.fail("stored = true only marks where stored rules are read; give this key a rule of its own")
		}
	}
	return policy.Rule{Stored: true, Description: v.field("description").text()}
}

func decodeComponentRule(v value) policy.ComponentRule {
	v.only(componentRuleKeys, nil)
	v.require("component", `the rule has no component; add one, or component = ".*" for all`)
	v.require("level", `the rule has no level; add one, such as level = "read"`)
	return policy.ComponentRule{
		Description: v.field("description").text(),
		Who:         v.field("who").list(),
		Component:   v.field("component").word(),
		Instance:    v.field("instance").word(),
		Level:       v.field("level").word(),
	}
}
