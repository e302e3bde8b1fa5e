package zikula

import (
	"errors"
	"slices"

	"github.com/fencefs/fencefs/config/internal/rows"
	"github.com/fencefs/fencefs/config/internal/tomltext"
	"github.com/fencefs/fencefs/policy"
)

// The columns that each table must have.
var (
	RuleColumns       = []string{"gid", "sequence", "component", "instance", "level"}
	GroupColumns      = []string{"gid", "name"}
	MembershipColumns = []string{"uid", "gid"}
	UserColumns       = []string{"uid", "uname", "activated"}
)

// Site is an export of group_perms, groups, group_membership and users.
type Site struct {
	Rules, Groups, Memberships, Users *rows.Table
	// Version is Zikula's major version, or 0 if it is not known.
	Version int
}

// maxStops keeps the error for a thoroughly wrong table readable.
const maxStops = 100

type importer struct {
	Site
	groups, users map[int64]*account
	// strays has a membership for each group that has members and no row.
	strays map[int64]rows.Row
	notes  []policy.Problem
	stops  policy.Problems
}

// Import returns the TOML, and notes on what it could not carry over exactly.
// The error is a [policy.Problems].
func Import(site Site) (string, []policy.Problem, error) {
	im := &importer{Site: site, strays: map[int64]rows.Row{}}
	im.notes = slices.Concat(site.Rules.Notes, site.Groups.Notes, site.Memberships.Notes, site.Users.Notes)
	im.readGroups()
	im.readUsers()
	im.readMemberships()
	rules := im.readRules()
	if im.stops != nil {
		return "", nil, im.stops
	}
	var w tomltext.Writer
	im.writeAccounts(&w)
	writeRules(&w, rules)
	return w.Text(), im.notes, nil
}

func (im *importer) note(row rows.Row, column, format string, args ...any) {
	im.notes = append(im.notes, row.Problem(column, format, args...))
}

func (im *importer) stop(row rows.Row, column, format string, args ...any) {
	if len(im.stops) < maxStops {
		im.stops = append(im.stops, row.Problem(column, format, args...))
	}
}

// number reads a cell into n, or stops the import.
func (im *importer) number(row rows.Row, column string, n *int64) bool {
	var err error
	*n, err = row.Int(column)
	if problems, ok := errors.AsType[policy.Problems](err); ok {
		im.stop(row, column, "%s", problems[0].Message)
	}
	return err == nil
}
