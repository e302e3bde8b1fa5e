package vfs

import (
	"bytes"
	"cmp"
	"encoding/json"
	"io"
	"io/fs"
	"math"
	"os"
	"path"
	"slices"
	"strconv"
	"syscall"
	"time"

	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/driver"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

// A file's versions lie in versionsRoot/XX/ID of its storage: the content as N,
// and a label as N.json. The label is written first and deleted last.
const (
	versionsFolder = engine.ReservedPrefix + "versions"
	versionsRoot   = versionsFolder + "/1" // the format's version
	labelSuffix    = ".json"
)

// history is the value of a file's [ledger.HistoryNote]. Its ID is random, so that
// not even a catalog restored from a backup can give one file another's versions.
type history struct {
	ID string `json:"id"`
	// Storages are those that the file has been in while versions were kept.
	Storages []string `json:"storages"`
	// Last is the highest number ever used.
	Last int `json:"last"`
	// Born and Creator are those of its [ledger.BirthNote], if it had one.
	Born    time.Time `json:"born,omitzero"`
	Creator string    `json:"creator,omitempty"`

	note int64
}

// label says what a version is, for people as well as for fencefs.
type label struct {
	Path     string      `json:"path"`
	Kept     time.Time   `json:"kept"`
	By       string      `json:"by"`
	Cause    string      `json:"cause"`
	Mode     fs.FileMode `json:"mode"`
	Modified time.Time   `json:"modified"`
}

// kept is a version in a storage.
type kept struct {
	label
	number int
	store  *storage
	name   string
	info   driver.Info
	// readOnly is that of its own storage, which its file may have left.
	readOnly bool
}

func parseHistory(value []byte) (*history, error) {
	h := &history{}
	if json.Unmarshal(value, h) != nil || len(h.ID) < 2 || path.Base(h.ID) != h.ID || h.ID[0] == '.' {
		return nil, syscall.EIO
	}
	return h, nil
}

// historyOf returns nil if the file has none.
func (c *call) historyOf(e *entry) (*history, error) {
	notes, err := c.notesOn(e, ledger.HistoryNote)
	if len(notes) == 0 {
		return nil, err
	}
	h, err := parseHistory([]byte(notes[0].Value))
	if err == nil {
		h.note = notes[0].ID
	}
	return h, err
}

// withBirths adds, to the changes that record new entries, when each file was made.
func (c *call) withBirths(p string, changes []engine.Change) []engine.Change {
	if !c.versioned(p) {
		return changes
	}
	for _, change := range changes {
		if row := change.Entry; row != nil && !row.Folder && !change.Delete {
			changes = append(changes, engine.Change{Note: &engine.NoteRow{
				ID: c.records.NewID(), On: row.ID, Name: ledger.BirthNote, Author: c.view.session.user, Time: time.Now(),
			}})
		}
	}
	return changes
}

// birthOf returns the zero time for a file that was not made while versions were kept.
func (c *call) birthOf(e *entry) (born time.Time, creator string, err error) {
	notes, err := c.notesOn(e, ledger.BirthNote)
	if len(notes) == 0 {
		return time.Time{}, "", err
	}
	return notes[0].Time, notes[0].Author, nil
}

func (h *history) noteOn(entry int64) engine.Change {
	value, _ := json.Marshal(h) // strings and numbers cannot fail
	return engine.Change{Note: &engine.NoteRow{ID: h.note, On: entry, Name: ledger.HistoryNote, Value: string(value), Time: time.Now()}}
}

func (h *history) folder() string { return path.Join(versionsRoot, h.ID[:2], h.ID) }

// versionsOf returns a history's versions, oldest first, but none from a storage
// that is offline or no longer there.
func (c *call) versionsOf(h *history) ([]kept, error) {
	var all []kept
	for _, storage := range h.Storages {
		if c.offline[storage] {
			continue
		}
		found, err := numberedIn(c.storages[storage], h.folder())
		if err != nil {
			return nil, err
		}
		for _, k := range found {
			k.readOnly = c.readOnly[storage]
			if err := k.describe(); err == nil {
				all = append(all, k)
			} else if !os.IsNotExist(err) { // else pruned since it was listed
				return nil, err
			}
		}
	}
	slices.SortFunc(all, byNumber)
	// Two storages can be one folder.
	return slices.CompactFunc(all, func(a, b kept) bool { return a.number == b.number && a.Kept.Equal(b.Kept) }), nil
}

func byNumber(a, b kept) int { return cmp.Compare(a.number, b.number) }

// numberedIn finds versions, oldest first, without describing them.
func numberedIn(store *storage, name string) ([]kept, error) {
	if store == nil {
		return nil, nil
	}
	folder, _, err := store.Open(name, os.O_RDONLY, 0)
	if os.IsNotExist(err) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer func() { _ = folder.Close() }()
	entries, err := folder.List()
	var found []kept
	for _, e := range entries {
		if number, err := strconv.Atoi(e.Name); err == nil && number > 0 && e.Type.IsRegular() {
			found = append(found, kept{number: number, store: store, name: name + "/" + e.Name})
		}
	}
	slices.SortFunc(found, byNumber)
	return found, err
}

// describe makes do without a label: the content matters more.
func (k *kept) describe() (err error) {
	if k.info, err = k.store.Lstat(k.name); err != nil {
		return err
	}
	k.label = label{Kept: k.info.Changed, Mode: k.info.Mode.Perm(), Modified: k.info.Modified}
	if file, _, err := k.store.Open(k.name+labelSuffix, os.O_RDONLY, 0); err == nil {
		_ = json.NewDecoder(contentOf(file)).Decode(&k.label)
		_ = file.Close()
	}
	return nil
}

func contentOf(file driver.File) io.Reader { return io.NewSectionReader(file, 0, math.MaxInt64) }

func (k *kept) writeLabel() error {
	text, err := json.MarshalIndent(k.label, "", "  ")
	if err != nil {
		return syscall.EINVAL
	}
	if err := k.store.Unlink(k.name + labelSuffix); err != nil && !os.IsNotExist(err) { // one that a crash left
		return err
	}
	return (&draft{store: k.store}).write(k.name+labelSuffix, 0o600, bytes.NewReader(append(text, '\n')))
}

func (k *kept) remove() error {
	if err := k.store.Unlink(k.name); err != nil && !os.IsNotExist(err) {
		return err
	}
	_ = k.store.Unlink(k.name + labelSuffix) // a label alone is no version
	return nil
}

// makeFolder makes a folder for versions and those above it, closed to other accounts.
func makeFolder(store *storage, name string) error {
	err := store.Mkdir(name, 0o700)
	if os.IsNotExist(err) && name != "." {
		if err = makeFolder(store, path.Dir(name)); err == nil {
			err = store.Mkdir(name, 0o700)
		}
	}
	if os.IsExist(err) {
		return nil
	} else if err != nil {
		return err
	}
	return syncFolder(store, path.Dir(name))
}
