package vfs

import (
	"errors"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"
	"syscall"

	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// outline finds the rows of [System.Access]. It looks with nobody's rights, and follows no link.
type outline struct {
	*call
	limit int
	rows  map[string]outlined // by the policy's key
	// shut has, for each storage that was asked about, why nothing can be decided there.
	// lost has those that stopped answering: asking again could take a time-out each time.
	shut, lost map[string]error
}

type outlined struct {
	AccessRow
	decidable, file bool
}

func newOutline(c *call, limit int) *outline {
	return &outline{call: c, limit: limit, rows: map[string]outlined{}, shut: map[string]error{}, lost: map[string]error{}}
}

func (o *outline) full() bool { return len(o.rows) > o.limit }

// draw returns the rows at and below top, in the order of a tree.
func (o *outline) draw(top string, depth int) []outlined {
	tops := []string{top}
	if top == "/" {
		tops = o.storageNames()
	}
	for _, p := range tops {
		o.descend(o.describe(path.Join("/", p)), depth)
	}
	named := o.policy.NamedPaths()
	if o.records != nil {
		for _, stored := range o.records.Rules(top, true) {
			if slices.Contains(o.storageNames(), engine.StorageName(stored.Path)) {
				named = append(named, stored.Path)
			}
		}
	}
	slices.Sort(named)
	for _, p := range slices.Compact(named) {
		if top == "/" || engine.Within(o.policy.Key(p), o.policy.Key(top)) {
			o.include(p)
		}
	}
	return slices.SortedFunc(maps.Values(o.rows), func(a, b outlined) int {
		return slices.Compare(strings.Split(a.Path, "/"), strings.Split(b.Path, "/"))
	})
}

func (o *outline) descend(row outlined, depth int) {
	key := o.policy.Key(row.Path)
	if o.rows[key] = row; row.Kind != "folder" || depth <= 0 {
		return
	}
	entries, err := o.list(row.Path)
	row.Err = err
	o.rows[key] = row
	slices.SortFunc(entries, byName)
	for _, inner := range entries {
		if inner.Type.IsDir() && !strings.HasPrefix(inner.Name, engine.ReservedPrefix) && !o.full() {
			o.descend(outlined{AccessRow: AccessRow{Path: row.Path + "/" + inner.Name, Kind: "folder"}, decidable: true}, depth-1)
		}
	}
}

func (o *outline) list(p string) ([]driver.Entry, error) {
	if err := o.lost[engine.StorageName(p)]; err != nil {
		return nil, err
	}
	e := o.place(p)
	entries, err := entriesOf(e.store, e.name)
	return entries, o.noteFault(p, err)
}

// include adds a path and those above it that are missing. It returns the path as its row spells it.
func (o *outline) include(p string) string {
	key := o.policy.Key(p)
	if row, known := o.rows[key]; known || o.full() {
		return row.Path
	}
	above := o.include(path.Dir(p))
	if o.full() {
		return ""
	}
	o.rows[key] = o.describe(above + "/" + path.Base(p))
	return o.rows[key].Path
}

func (o *outline) describe(p string) outlined {
	storage, row := engine.StorageName(p), outlined{AccessRow: AccessRow{Path: p, Kind: "unknown"}, decidable: true}
	if !o.online(p) {
		row.Kind = "offline"
		return row
	}
	if o.recorded(p) { // judged as a folder, a shared file would seem to have no share
		entry, known := o.records.Entry(p)
		row.file = known && !entry.Folder
	}
	if _, asked := o.shut[storage]; !asked {
		o.shut[storage] = o.undecidable(p)
	}
	if row.Err, row.decidable = firstOf(o.shut[storage], o.lost[storage]), o.shut[storage] == nil; row.Err != nil {
		return row
	}
	e := o.place(p)
	switch info, err := e.store.Lstat(e.name); {
	case errors.Is(err, syscall.ELOOP) || err == nil && info.IsLink():
		row.Kind, row.decidable = "link", false
	case errors.Is(err, fs.ErrNotExist) && e.name != "." || errors.Is(err, syscall.ENOTDIR):
		row.Kind, row.file = "missing", false
	case err != nil:
		row.Err = o.noteFault(p, err)
	case info.Mode.IsDir():
		row.Kind, row.file = "folder", false
	default:
		row.Kind, row.file = "file", true
	}
	return row
}

func (o *outline) noteFault(p string, err error) error {
	if errors.Is(err, syscall.EIO) {
		o.lost[engine.StorageName(p)] = err
	}
	return err
}
