package engine

import (
	"strings"

	"github.com/fencefs/fencefs/policy"
)

// circumstance is something that the catalog could say of a user and an entry. Rights are
// decided one by one, so a share and a ban of all of them stand for every other.
type circumstance struct {
	owns        ownershipOf
	share, bans bool
}

type ownershipOf uint8

const (
	ofNothing ownershipOf = iota
	ofEntryOrAbove
	ofFolder // the one in question, as a rule for owner asks
)

// circumstances has each after all that it includes.
var circumstances = func() (all []circumstance) {
	for _, stored := range []circumstance{{}, {share: true}, {bans: true}} {
		for stored.owns = ofNothing; stored.owns <= ofFolder; stored.owns++ {
			all = append(all, stored)
		}
	}
	return all
}()

func (c circumstance) includes(other circumstance) bool {
	return other.owns <= c.owns && (c.share || !other.share) && (c.bans || !other.bans)
}

func (c circumstance) findings(store *storage) findings {
	f := findings{effect: effect{rule: ownership}, ownsFolder: c.owns == ofFolder}
	switch {
	case c.bans && store.Sharing:
		f.deny = allRights
	case c.share && store.Sharing:
		f.allow = allRights
	case c.owns != ofNothing:
		f.allow = store.owners
	}
	return f
}

func (c circumstance) String() string {
	var clauses []string
	switch c.owns {
	case ofEntryOrAbove:
		clauses = append(clauses, "they created it or a folder above")
	case ofFolder:
		clauses = append(clauses, "they created the folder")
	case ofNothing:
	}
	if c.share {
		clauses = append(clauses, "a share gives it")
	} else if c.bans {
		clauses = append(clauses, "a stored ban names it")
	}
	return strings.Join(clauses, " and ")
}

// assuming returns the subject as it would be if c held everywhere.
func (s *Subject) assuming(c circumstance) *Subject {
	if s.name == policy.Guest {
		c.owns = ofNothing
	}
	with := *s
	with.records, with.assumed = &Records{}, &c
	return &with
}
