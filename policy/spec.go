package policy

import "time"

// Guest is the reserved name of whoever is not signed in.
const Guest = "guest"

// Spec is a whole policy as plain data. It mirrors the TOML file.
type Spec struct {
	Storages    map[string]Storage
	Permissions Permissions // for everyone
	Groups      map[string]Group
	Users       map[string]User
	// Levels are the site's own: each lists rights and other levels.
	Levels         map[string][]string
	Rules          []Rule
	ComponentRules []ComponentRule

	// Locate, if set, tells where a TOML key stands, so that errors and reasons
	// can name file and line. A rule is addressed by its index from 0, as in
	// Locate("rules", "2", "deny"). It must be safe for concurrent use.
	Locate func(key ...string) Source
}

// Storage holds the switches of one storage. They bind administrators too.
type Storage struct {
	ReadOnly     bool
	NotBrowsable bool
	Offline      bool
	// Public lets anyone read a file by its path, unless a rule withholds it.
	Public    bool
	HardLinks bool
	// Sharing lets users store rules on entries, and collect files.
	Sharing bool
	// Owners is the level that whoever creates an entry has on it and below, mount
	// or no mount. "none" only records them.
	Owners string
	// Metadata keeps tags, fields and comments. Sharing, Owners and Versions do too.
	Metadata bool
	// Versions is how many old contents of each file are kept at least. None that
	// is younger than VersionsMinAge is pruned; nil means 30 days.
	Versions       int
	VersionsMinAge *time.Duration
	// DenyNames are globs for file names that nobody can reach, in any letter case.
	DenyNames []string
	// Reserved are paths below the storage's root, such as "conf/fencefs.toml",
	// that nobody can reach. The folders above them cannot be moved.
	Reserved []string
	Fold     Fold
}

// Fold says which spellings a storage treats as one name. Mounts and rules must
// fold as the storage does, or /SECRET would get round a deny on /secret.
type Fold string

// The ways to fold. Empty means FoldAuto, which package vfs replaces with what it
// finds on the storage.
const (
	FoldAuto    Fold = "auto"
	FoldNone    Fold = "none"
	FoldCase    Fold = "case"
	FoldUnicode Fold = "unicode" // composed and decomposed forms
	FoldBoth    Fold = "both"
)

// Group gives mounts and permissions to its members.
type Group struct {
	// Groups are those that members of this one also belong to.
	Groups []string
	// Mounts and ReadOnlyMounts are paths, in which {user} stands for the user's name.
	Mounts         []string
	ReadOnlyMounts []string
	UploadFolder   string
	Permissions    Permissions
}

// User has the fields of a [Group], and may be an administrator.
type User struct {
	Groups         []string
	Mounts         []string
	ReadOnlyMounts []string
	UploadFolder   string
	Permissions    Permissions
	Admin          bool
}

// Permissions are the tables of a user, a group or the site.
type Permissions struct {
	Default Table
	Storage map[string]Table
}

// Table switches rights on and off. Level, if set, names every right: on if the
// level has it and off if not. Allow and Deny adjust that, and Deny wins.
// Rights that a table does not name are left to the next table.
type Table struct {
	Level       string
	Allow, Deny Rights
}

// Rule grants or withholds rights at a path. Of the rules that fit a request,
// the first that names a right decides it.
type Rule struct {
	Description string
	// Who lists user:NAME, group:NAME, everyone, signed-in, guest or owner.
	Who []string
	// Path is a folder or file. "/" stands for the root of every storage.
	Path string
	// Match narrows the rule to what these gitignore-style globs select below Path.
	Match   []string
	Applies Scope
	// Allow and Deny list rights and levels. Deny wins.
	Allow, Deny []string
	// Stop is go_on = false: what is not granted by this rule or before it is refused.
	Stop bool
	// The rule counts while ValidFrom <= now < ValidUntil. A zero time is no bound.
	ValidFrom, ValidUntil time.Time
	// Stored makes this the place at which stored rules are read, instead of the
	// end. It goes with no other field but Description.
	Stored bool
}

// Scope is the part of a tree that a rule applies to. Empty means [All].
type Scope string

// The scopes. A file belongs to the scope of its folder.
const (
	All        Scope = "all"
	Self       Scope = "self"
	Subfolders Scope = "subfolders"
)

// ComponentRule gives a level on objects of the embedding program, as a row of
// Zikula's permission table does.
type ComponentRule struct {
	Description string
	Who         []string
	// Component and Instance are regular expressions, in which an empty part
	// between colons matches anything.
	Component, Instance string
	// Level is none, overview, read, comment, moderate, edit, add, delete or admin.
	Level string
}

// Identity is a user as the embedding program knows them.
type Identity struct {
	Name   string
	Groups []string
}
