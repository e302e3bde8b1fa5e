package ledger

import "github.com/fencefs/fencefs/policy/engine"

// Weight says what a crash may lose of a change.
type Weight uint8

const (
	// Light changes concern only who owns a file. They are written a moment later.
	Light Weight = iota
	// Announced changes outlast the process.
	Announced
	// Durable changes outlast a power cut.
	Durable
)

// write puts the batch and w in one transaction. The records already hold both.
func (l *Ledger) write(w Write) error {
	w.Changes, w.LastID, w.Parked = append(l.batch, w.Changes...), l.Records().LastID(), l.parked
	l.batch = nil
	clear(l.vacated)
	number, err := l.store.Write(w)
	var stamp uint64
	if err == nil {
		stamp, err = l.store.Stamp()
	}
	if err != nil {
		l.number = -1
		return l.fail(err)
	}
	l.number = number
	l.stamp.Store(stamp)
	return nil
}

func (l *Ledger) flush() error {
	if len(l.batch) == 0 {
		return nil
	}
	return l.write(Write{})
}

func (l *Ledger) apply(changes []engine.Change) error {
	if err := l.Records().Apply(changes, 0); err != nil {
		l.number, l.batch = -1, nil
		return l.fail(err)
	}
	return nil
}

// Commit makes changes that go with no change of a storage.
func (l *Ledger) Commit(changes []engine.Change, weight Weight) error {
	if err := l.Err(); err != nil || len(changes) == 0 {
		return err
	}
	if l.crossesParked(&Intent{Changes: changes}) {
		return errParked
	}
	defer l.epoch.Add(2)
	if weight == Durable && changes[len(changes)-1].Note == nil {
		l.outdated.Store(true)
	}
	changes, err := l.bury(changes)
	if err != nil {
		return l.fail(err)
	}
	// Applied first, so that no row which cannot be applied is ever stored.
	if err := l.apply(changes); err != nil {
		return err
	}
	return l.write(Write{Changes: changes, Durable: weight == Durable})
}

// Vacate makes sure that no process has records for path, where an entry is about
// to arrive. There may be some from an entry that went behind the catalog's back,
// or just now.
func (l *Ledger) Vacate(path string) error {
	if stale := l.Records().PlanDrop(path); stale != nil {
		return l.Commit(stale, Durable)
	}
	if _, recent := l.vacated[l.policy.Key(path)]; recent {
		return l.flush()
	}
	return l.Err()
}

// Change runs act, and applies the intent's changes if that succeeds. done is
// act's error. failure tells that act was not run, as the catalog cannot be written.
func (l *Ledger) Change(intent Intent, weight Weight, act func() error) (done, failure error) {
	if err := l.Err(); err != nil {
		return nil, err
	}
	if l.crossesParked(&intent) {
		return nil, errParked
	}
	if len(intent.Changes) == 0 {
		return act(), nil
	}
	planned := len(intent.Changes)
	if intent.Changes, failure = l.bury(intent.Changes); failure != nil {
		return nil, l.fail(failure)
	}
	if len(intent.Changes) > planned {
		weight = max(weight, Announced)
	}
	if l.storages.Remote(intent.Path) {
		return l.changeRemote(&intent, weight, act)
	}
	if !intent.Appears || weight == Durable {
		l.epoch.Add(1)
		defer l.epoch.Add(1)
	}
	if weight == Light {
		return l.lightly(&intent, act), nil
	}
	l.unsettled.Store(weight == Durable)
	defer l.unsettled.Store(false)
	if err := l.write(Write{Intent: &intent, Durable: weight == Durable}); err != nil {
		return nil, err
	}
	// If one of these fails, the intent stands, and whoever can write next resolves it.
	switch done = act(); {
	case done == nil:
		_ = l.finish(intent.Changes, weight == Durable)
	case intent.Appears: // what is there, if anything, is someone else's
		_ = l.finish(nil, weight == Durable)
	default:
		if err := l.resolve(&intent, weight == Durable); err != nil {
			_ = l.fail(err)
		}
	}
	return done, nil
}

func (l *Ledger) lightly(intent *Intent, act func() error) error {
	done := act()
	if done == nil && l.apply(intent.Changes) == nil {
		if l.batch = append(l.batch, intent.Changes...); !intent.Appears {
			l.vacated[l.policy.Key(intent.Path)] = struct{}{}
		}
	}
	return done
}

// resolve finishes the intent that stands, or parks it if its storage cannot tell at
// once how it ended.
func (l *Ledger) resolve(intent *Intent, durable bool) error {
	if !l.storages.Remote(intent.Path) {
		if changes, err := l.outcome(intent); err == nil {
			return l.finish(changes, durable)
		}
	}
	return l.park(intent, durable)
}

func (l *Ledger) finish(changes []engine.Change, durable bool) error {
	defer l.epoch.Add(2)
	if err := l.apply(changes); err != nil {
		return err
	}
	return l.write(Write{Changes: changes, Durable: durable})
}
