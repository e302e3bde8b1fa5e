package engine

import (
	"slices"
	"strings"
	"time"

	"github.com/fencefs/fencefs/policy"
)

// Former is where a deleted file stood, and what the records said of it then. By
// it, nobody gains the file's versions through what comes to its path later.
// It is stored as JSON, so its fields keep their names.
type Former struct {
	Path []byte `json:"path"`
	// Folders are the IDs of the entries above it, from the storage's root down.
	Folders []int64 `json:"folders"`
	// LastID tells the shares that it had from later ones.
	LastID int64       `json:"last_id"`
	Bans   []FormerBan `json:"bans,omitempty"`
}

// FormerBan is a stored rule that withheld something on a deleted file.
type FormerBan struct {
	ID       int64         `json:"id"`
	On       int64         `json:"on"`
	Position int64         `json:"position"`
	Who      string        `json:"who"`
	Deny     policy.Rights `json:"deny"`
	Stop     bool          `json:"stop"`
	From     time.Time     `json:"from,omitzero"`
	Until    time.Time     `json:"until,omitzero"`
	Author   string        `json:"author"`
}

// Path returns where the entry with that ID is now.
func (r *Records) Path(id int64) (string, bool) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	if n := r.entries[id]; n != nil {
		return n.path(), true
	}
	return "", false
}

// Former describes a file that is about to be dropped.
func (r *Records) Former(id int64) Former {
	r.mu.RLock()
	defer r.mu.RUnlock()
	n := r.entries[id]
	f := Former{Path: []byte(n.path()), LastID: r.LastID()}
	for levels := 0; n.parent != nil; n, levels = n.parent, levels+1 {
		if levels > 0 {
			f.Folders = slices.Insert(f.Folders, 0, n.id)
		}
		for _, s := range n.rules() {
			if applies := s.rule.scope == policy.All || (s.rule.scope == policy.Subfolders) == (levels > 1); applies && (s.Deny || s.Stop) {
				f.Bans = append(f.Bans, FormerBan{s.ID, s.On, s.Position, s.Who, s.rule.deny, s.Stop, s.ValidFrom, s.ValidUntil, s.Author})
			}
		}
	}
	return f
}

// standing returns those of the folders above a deleted file that are still there.
func (r *Records) standing(f Former) (folders []*record) {
	for at, i := "", 0; i < len(f.Folders); i++ {
		at += "/" + strings.Split(string(f.Path), "/")[i+1]
		n := r.find(at)
		if n == nil || n.id != f.Folders[i] {
			break
		}
		folders = append(folders, n)
	}
	return folders
}

// LaterOwners returns who owns the folders on the way to a deleted file that are
// not the ones that held it.
func (r *Records) LaterOwners(f Former) (owners []string) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	standing := r.standing(f)
	for at := parent(string(f.Path)); at != ""; at = parent(at) {
		if n := r.find(at); n != nil && n.folder && n.owner != "" && !slices.Contains(standing, n) {
			owners = append(owners, n.owner)
		}
	}
	return owners
}

// LostBans returns the bans on a deleted file whose entries are gone or have
// moved, as rules to put on the file itself.
func (r *Records) LostBans(f Former) (bans []RuleRow) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	folders := r.standing(f)
	for _, b := range f.Bans {
		if !slices.ContainsFunc(folders, func(n *record) bool { return n.id == b.On }) {
			bans = append(bans, RuleRow{
				ID: b.ID, Position: b.Position, Who: b.Who, Level: b.Deny.String(), Rights: b.Deny, Deny: b.Deny != 0, Stop: b.Stop,
				Applies: policy.All, ValidFrom: b.From, ValidUntil: b.Until, Author: b.Author,
			})
		}
	}
	return bans
}

// AsAt returns the subject for judging a deleted file at its old path. The spec
// counts as it is now. Of the records, only the folders that held the file count,
// with their owners, the shares that they had then and still have, and all bans.
func (s *Subject) AsAt(f Former) *Subject {
	names := strings.Split(string(f.Path), "/")[1:]
	if s.records == nil || len(names) != len(f.Folders)+1 {
		return Nobody(s.name)
	}
	bans := s.records.LostBans(f)
	var rows []Change
	s.records.mu.RLock()
	folders, parent := s.records.standing(f), int64(0)
	for i, name := range names {
		row := &EntryRow{ID: int64(-1 - i), Parent: parent, Name: name, Folder: i < len(f.Folders)}
		rows, parent = append(rows, Change{Entry: row}), row.ID
		if i >= len(folders) {
			continue
		}
		row.Owner = folders[i].owner
		s.eachOwn(folders[i].rules(), true, func(stored *storedRule) {
			if rule := stored.RuleRow; rule.ID <= f.LastID || rule.Deny || rule.Stop {
				if rule.On = row.ID; rule.ID > f.LastID && !rule.Deny {
					rule.Rights = 0
				}
				rows = append(rows, Change{Rule: &rule})
			}
		})
	}
	s.records.mu.RUnlock()
	for _, ban := range bans {
		ban.On = parent
		rows = append(rows, Change{Rule: &ban})
	}
	records, err := NewRecords(s.policy, rows, 0)
	if err != nil {
		return Nobody(s.name)
	}
	return s.WithRecords(records)
}
