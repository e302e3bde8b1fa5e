package ledger

import "github.com/fencefs/fencefs/policy/engine"

// Store keeps the records for every process that shares them. A [Ledger] never
// makes two calls at once, except that Stamp may run beside any.
type Store interface {
	// Lock waits, for a bounded time, until no other process holds the lock. Those
	// who wait get their turn. The lock ends with its process.
	Lock() error
	Unlock() error
	// Stamp is cheap enough to call before every operation. It differs from what it
	// was once a Write, by any process, has returned. It may differ at other times.
	Stamp() (uint64, error)
	// Read returns what was written after the write numbered since, as of one moment.
	// It returns everything if since is negative or no longer in the log. It needs no
	// lock, and fails if the store is damaged, gone, replaced or of a newer format.
	Read(since int64) (Update, error)
	// Write needs the lock. It is atomic, and returns the write's number.
	Write(w Write) (int64, error)
	// Notes returns the notes on an entry whose names start with prefix, by ID. Read
	// returns none. It needs no lock.
	Notes(on int64, prefix string) ([]engine.NoteRow, error)
	Close() error
}

// Update is the answer to a Read.
type Update struct {
	// Number is that of the latest write, and 0 before the first.
	Number int64
	// Whole tells that Changes are all the rows: entries and collections first, in
	// any order. Otherwise they are the changes since, in the order of their writing.
	Whole   bool
	Changes []engine.Change
	LastID  int64
	Intent  *Intent
	Parked  []Intent
}

// Write is one transaction.
type Write struct {
	Changes []engine.Change
	// LastID is the highest ID ever used.
	LastID int64
	// Intent replaces the stored one. nil clears it.
	Intent *Intent
	// Parked replaces the stored ones: intents on remote storages, and those that
	// cannot be finished until their storage answers again.
	Parked []Intent
	// Durable asks that the write outlast a power cut, and not only this process.
	Durable bool
}

// Intent is stored before a storage is changed. Whoever finds one left behind
// looks at Path to tell whether the change was made, and if so applies Changes.
type Intent struct {
	Path string // any bytes
	// Appears tells that the change makes Path exist. Otherwise it makes it go.
	Appears bool
	Changes []engine.Change
}
