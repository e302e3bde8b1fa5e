package zikula

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/fencefs/fencefs/config/internal/rows"
	"github.com/fencefs/fencefs/config/internal/tomltext"
	"github.com/fencefs/fencefs/policy"
)

// The groups that have no row.
const (
	allGroups    = -1
	unregistered = 0
)

// levels are the steps 0, 100, 200 and so on.
var levels = []string{"none", "overview", "read", "comment", "moderate", "edit", "add", "delete", "admin"}

const levelStep = 100

type rule struct {
	row                             rows.Row
	pid, sequence                   int64
	who, component, instance, level string
}

func (im *importer) readRules() []rule {
	var rules []rule
	for _, row := range im.Rules.Rows {
		r := rule{row: row, who: im.who(row)}
		if r.who != "" && im.number(row, "sequence", &r.sequence) {
			r.component, r.instance, r.level = im.pattern(row, "component"), im.pattern(row, "instance"), im.level(row)
			if im.Rules.Has("pid") {
				im.number(row, "pid", &r.pid)
			}
			rules = append(rules, r)
		}
	}
	slices.SortStableFunc(rules, func(a, b rule) int { return cmp.Compare(a.sequence, b.sequence) })
	for i := 1; i < len(rules); i++ {
		if r, before := rules[i], rules[i-1]; r.sequence == before.sequence && r.level != before.level {
			im.stop(r.row, "sequence", "%d is also on line %d, with another level, so the database chose which comes first; give each rule a number of its own",
				r.sequence, before.row.Source.Line)
		}
	}
	if len(rules) == 0 && im.stops == nil {
		im.stop(rows.Row{Source: policy.Source{File: im.Rules.File}}, "", "there is no rule to import; export the table group_perms")
	}
	return rules
}

// who returns "" for a rule that is not carried over.
func (im *importer) who(row rows.Row) string {
	var gid int64
	if !im.number(row, "gid", &gid) {
		return ""
	}
	switch stray, hasMembers := im.strays[gid]; {
	case gid == allGroups:
		return "everyone"
	case hasMembers:
		im.stop(row, "gid", "%s has no group %d, but %s names a member, whom this rule may ban; export all groups, or remove the membership",
			im.Groups.File, gid, stray.Source)
	case gid == unregistered:
		return policy.Guest
	case im.groups[gid] == nil:
		im.note(row, "gid", "%s has no group %d and nobody is in it, so this rule is left out", im.Groups.File, gid)
	default:
		return "group:" + im.groups[gid].name
	}
	return ""
}

func (im *importer) level(row rows.Row) string {
	var level int64
	if !im.number(row, "level", &level) {
		return ""
	}
	if level < 0 {
		im.stop(row, "level", "%d is below none and refuses even a request for none, which no level here does; write 0 if that is near enough", level)
		return ""
	}
	step := min(level/levelStep, int64(len(levels)-1))
	if level != step*levelStep {
		im.note(row, "level", "%d is none of Zikula's levels, and becomes the next below it, %s", level, levels[step])
	}
	return levels[step]
}

func (im *importer) pattern(row rows.Row, column string) string {
	if row.Null(column) {
		im.stop(row, column, "the cell is NULL, which Zikula does not store; write the pattern, or .* for everything")
		return ""
	}
	written := row.Text(column)
	if written == "" || written == "0" {
		im.note(row, column, "%q means everything to Zikula, and becomes .*; check that the export has not lost this cell", written)
		return anything
	}
	pattern, err := translate(written)
	if err == nil && column == "instance" && !strings.HasPrefix(prepared(written), anything) {
		switch im.Version {
		case 0:
			im.stop(row, column, "in Zikula 3, %s also matches the end of a longer instance, and in 1 and 2 it does not; state the site's version, as in --site-version 2",
				rows.Show(written))
		case 3:
			pattern, err = translateUnanchored(written)
		}
	}
	if err != nil {
		im.stop(row, column, "%s: %v", rows.Show(written), err)
	}
	return pattern
}

func writeRules(w *tomltext.Writer, rules []rule) {
	for _, r := range rules {
		w.Entry("component_rules")
		if r.pid != 0 {
			w.String("description", fmt.Sprint("pid ", r.pid))
		}
		w.List("who", r.who)
		for _, p := range [][2]string{{"component", r.component}, {"instance", r.instance}} {
			if written := r.row.Text(p[0]); written != p[1] && p[1] != anything {
				w.Comment("matches what %s did in Zikula", written)
			}
			w.String(p[0], p[1])
		}
		w.String("level", r.level)
	}
}
