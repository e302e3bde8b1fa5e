package engine

import (
	"time"

	"github.com/fencefs/fencefs/policy"
)

// Change puts one row into the [Records], or deletes it. Exactly one pointer is
// set. Rows of all kinds draw their IDs from one sequence, and none is used twice.
type Change struct {
	Delete     bool
	Entry      *EntryRow
	Rule       *RuleRow
	Collection *CollectionRow
	Asset      *AssetRow
	Note       *NoteRow
}

// EntryRow is a file or folder that something is recorded about, or that lies
// above one. Its place is given by Parent, so a rename changes one row.
type EntryRow struct {
	// Parent is 0 for a storage's root, and Name then the storage's.
	ID, Parent int64
	Name       string // any bytes
	Folder     bool
	Owner      string
}

// RuleRow is a stored rule: a share, or a ban.
type RuleRow struct {
	// On is the ID of an entry or a collection. Rules are read in order of Position.
	ID, On, Position int64
	Who              string
	// Level is what was written, and Rights what that meant at the time.
	Level  string
	Rights policy.Rights
	// Deny withholds Rights instead of granting them. Stop is go_on = false.
	Deny, Stop            bool
	Applies               policy.Scope
	ValidFrom, ValidUntil time.Time
	Description, Author   string
}

// CollectionRow is a named set of files.
type CollectionRow struct {
	ID          int64
	Name, Owner string
}

// AssetRow puts a file into a collection, where it appears as Name.
type AssetRow struct {
	ID, Collection, Entry int64
	Name                  string // any bytes
}

// NoteRow is something known about an entry that no decision depends on, such as
// a tag. Notes stay in the catalog, and are not part of the [Records].
type NoteRow struct {
	// On is the ID of an entry, with which the note is deleted, or 0.
	ID, On      int64
	Name, Value string // any bytes
	Author      string
	Time        time.Time
}
