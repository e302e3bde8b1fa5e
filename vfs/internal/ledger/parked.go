package ledger

import (
	"errors"
	"fmt"
	"slices"

	"github.com/fencefs/fencefs/policy/engine"
)

// errParked refuses a change, and leaves the ledger sound.
var errParked = errors.New("an earlier change to this storage has not been finished")

// Parked are intents whose outcome is open. The records of the storages that they
// concern can be neither trusted nor changed, so no two concern one storage. A nil
// *Parked has none.
type Parked struct {
	intents  []Intent
	storages map[string]*Intent
}

// Concerns reports whether a storage has to wait for [Ledger.Resume].
func (p *Parked) Concerns(storage string) bool { return p.on(storage) != nil }

func (p *Parked) on(storage string) *Intent {
	if p == nil {
		return nil
	}
	return p.storages[storage]
}

// Parked must be read before the records that it is to vouch for.
func (l *Ledger) Parked() *Parked { return l.published.Load() }

func (l *Ledger) publish() {
	if len(l.parked) == 0 {
		l.published.Store(nil)
		return
	}
	p := &Parked{slices.Clone(l.parked), map[string]*Intent{}}
	for i := range p.intents {
		for _, storage := range l.storagesOf(&p.intents[i]) {
			p.storages[storage] = &p.intents[i]
		}
	}
	l.published.Store(p)
}

func (l *Ledger) storagesOf(intent *Intent) (storages []string) {
	add := func(path string) {
		if name := engine.StorageName(path); name != "" && !slices.Contains(storages, name) {
			storages = append(storages, name)
		}
	}
	addRow := func(id int64) {
		path, _ := l.Records().Path(id) // a row that the intent makes lies below one that it names
		add(path)
	}
	add(intent.Path)
	for _, c := range intent.Changes {
		switch {
		case c.Entry != nil && c.Entry.Parent == 0:
			add("/" + c.Entry.Name)
		case c.Entry != nil:
			addRow(c.Entry.ID)
			addRow(c.Entry.Parent)
		case c.Rule != nil:
			addRow(c.Rule.On)
		case c.Asset != nil:
			addRow(c.Asset.Entry)
		case c.Note != nil:
			addRow(c.Note.On)
		}
	}
	return storages
}

// crossesParked reports whether a parked intent might no longer apply after this one.
func (l *Ledger) crossesParked(intent *Intent) bool {
	p := l.Parked()
	return p != nil && (slices.ContainsFunc(l.storagesOf(intent), p.Concerns) || slices.ContainsFunc(intent.Changes, p.wantsName))
}

// wantsName reports whether c gives an asset the name that a parked intent gives another.
func (p *Parked) wantsName(c engine.Change) bool {
	return c.Asset != nil && slices.ContainsFunc(p.intents, func(parked Intent) bool {
		return slices.ContainsFunc(parked.Changes, func(other engine.Change) bool {
			return other.Asset != nil && other.Asset.Collection == c.Asset.Collection && other.Asset.Name == c.Asset.Name
		})
	})
}

// park stores an intent among the parked ones, in place of the one that stands.
func (l *Ledger) park(intent *Intent, durable bool) error {
	defer l.epoch.Add(2)
	l.parked = append(l.parked, *intent)
	l.publish()
	return l.write(Write{Durable: durable})
}

// unpark finishes a parked intent with changes.
func (l *Ledger) unpark(intent *Intent, changes []engine.Change, durable bool) error {
	l.parked = slices.DeleteFunc(l.parked, func(other Intent) bool { return other.Path == intent.Path })
	defer l.publish()
	return l.finish(changes, durable)
}

// Resumable looks whether Resume could succeed. It takes no lock, so a silent
// storage keeps nobody else waiting.
func (l *Ledger) Resumable(storage string) bool {
	intent := l.Parked().on(storage)
	if intent == nil {
		return true
	}
	_, err := l.storages.Exists(intent.Path)
	return err == nil
}

// Resume finishes the parked intent that concerns a storage, if there is one. It
// goes between Begin and End, so the intent's author is no longer at work.
func (l *Ledger) Resume(storage string) error {
	intent := l.Parked().on(storage)
	if err := l.Err(); err != nil || intent == nil {
		return err
	}
	changes, err := l.outcome(intent)
	if err != nil {
		return fmt.Errorf("a change to %q was interrupted, and its storage must answer to tell how it ended: %w", intent.Path, err)
	}
	return l.unpark(intent, changes, true)
}
