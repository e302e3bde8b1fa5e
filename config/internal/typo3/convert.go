package typo3

import (
	"errors"
	"fmt"
	"time"

	"github.com/fencefs/fencefs/config/internal/tsconfig"
	"github.com/fencefs/fencefs/policy"
)

const (
	maxProblems = 100
	// maxWork bounds the steps for all users together, each of whom can reach every
	// group, mount and line of TSconfig.
	maxWork = 30_000_000
)

// File is the content of a file, and its name for messages.
type File struct {
	Name string
	Data []byte
}

// Site is what a site has outside its tables.
type Site struct {
	// Root is the absolute folder from which relative base paths start.
	Root string
	// TSconfig counts for every user, before that of the records.
	TSconfig []File
	// Includes has the files that tsconfig_includes and @import name, by those names.
	Includes map[string]File
	// Now tells whose accounts have ended.
	Now time.Time
}

// Tables are the exports of be_users, be_groups, sys_filemounts and sys_file_storage.
type Tables struct{ Users, Groups, Mounts, Storages File }

type converter struct {
	Site
	// snippet tells that there are no records, so that a storage exists by being named.
	snippet bool

	storages      []*storage // by uid, and only those that are imported
	groups, users []*holder  // likewise
	// These have a nil or zero entry for a record that exists but does not count.
	storageByUID map[int64]*storage
	groupByUID   map[int64]*holder
	mountByUID   map[int64]mount

	siteScripts []*tsconfig.Script
	included    map[string]*inclusion
	origins     map[*tsconfig.Script]origin
	evaluated   map[string]*settings

	notes, stops []policy.Problem
	said         map[policy.Problem]bool
	work         int
}

func newConverter(site Site) *converter {
	return &converter{
		Site: site, storageByUID: map[int64]*storage{}, groupByUID: map[int64]*holder{}, mountByUID: map[int64]mount{},
		included: map[string]*inclusion{}, origins: map[*tsconfig.Script]origin{}, evaluated: map[string]*settings{},
		said: map[policy.Problem]bool{},
	}
}

// Convert returns the TOML for a site, and notes on what it does not carry over
// exactly. Its error is a [policy.Problems].
func Convert(tables Tables, site Site) (toml string, notes []policy.Problem, err error) {
	c := newConverter(site)
	c.readSiteTSconfig()
	c.readStorages(tables.Storages)
	c.readMounts(tables.Mounts)
	c.readHolders(tables.Groups, tables.Users)
	for _, user := range c.users {
		if c.stops == nil {
			c.settleUser(user)
		}
	}
	for _, group := range c.groups {
		c.layOutGroup(group)
	}
	for _, user := range c.users {
		c.layOutUser(user)
	}
	if len(site.TSconfig) == 0 {
		c.note(place{}, "the tables do not hold each extension's Configuration/user.tsconfig, or BE.defaultUserTSconfig; if one of them sets permissions.file, give it with --site-tsconfig")
	}
	return c.finish()
}

func (c *converter) finish() (string, []policy.Problem, error) {
	if c.stops != nil {
		return "", nil, policy.Problems(c.stops)
	}
	c.note(place{}, "TYPO3's settings are not part of the import: deny_names is its default BE.fileDenyPattern, and there is no list of allowed extensions, MIME check, recycler, home folder or workspace")
	toml := c.write()
	return toml, c.notes, nil
}

// place is a file and line, with the record that stands there.
type place struct {
	policy.Source
	label string
}

func inFile(name string) place { return place{Source: policy.Source{File: name}} }

func (p place) in(column string) place {
	p.label += ", " + column
	return p
}

func (c *converter) say(list *[]policy.Problem, problem policy.Problem) {
	if !c.said[problem] {
		c.said[problem] = true
		*list = append(*list, problem)
	}
}

func (c *converter) note(at place, format string, args ...any) {
	c.say(&c.notes, policy.Problem{Source: at.Source, Key: at.label, Message: fmt.Sprintf(format, args...)})
}

func (c *converter) stop(at place, format string, args ...any) {
	if len(c.stops) < maxProblems {
		c.say(&c.stops, policy.Problem{Source: at.Source, Key: at.label, Message: fmt.Sprintf(format, args...)})
	}
}

// check stops at an error of reading a file or a cell, and tells whether there was none.
func (c *converter) check(record string, err error) bool {
	problems, ok := errors.AsType[policy.Problems](err)
	if err != nil && !ok {
		problems = policy.Problems{{Message: err.Error()}}
	}
	for _, p := range problems {
		at := place{p.Source, p.Key}
		if record != "" {
			at = place{p.Source, record}.in(p.Key)
		}
		c.stop(at, "%s", p.Message)
	}
	return err == nil
}

func (c *converter) spend(at place, steps int) {
	if c.work += steps; c.work > maxWork && c.stops == nil {
		c.stop(at, "the users, with their groups, mounts and TSconfig, take more than %d million steps to work out; import fewer users at a time", maxWork/1_000_000)
	}
}
