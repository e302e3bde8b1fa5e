package catalog

import (
	"crypto/rand"
	"strings"
	"testing"
	"time"

	"github.com/gofrs/flock"
	"github.com/jackc/pgx/v5"

	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

func TestSQLite(t *testing.T) { suite(t, inFile) }

func TestPostgres(t *testing.T) {
	server := newServer(t)
	suite(t, server.newPlace)
	t.Run("opening", func(t *testing.T) { openingPostgres(t, server) })
	t.Run("faults", func(t *testing.T) { postgresFaults(t, server) })
}

// suite is what both databases must do.
func suite(t *testing.T, newPlace func(testing.TB) place) {
	for name, test := range map[string]func(*testing.T, place){
		"writes reach another store":        writesReachAnotherStore,
		"parked intents":                    eachWriteReplacesTheParkedIntents,
		"notes by prefix":                   notesAreFoundByBytePrefix,
		"notes go with their entry":         notesChangeAndGoWithTheirEntry,
		"long names of notes":               longNamesOfNotesAreToldApart,
		"concurrent first opens":            concurrentFirstOpens,
		"the lock excludes":                 theLockExcludesUntilItsHolderCloses,
		"the lock is fair":                  aWaiterGoesBeforeAHolderThatLocksAgain,
		"a reader behind the log":           aReaderBehindTheLogGetsEverything,
		"a refused write leaves nothing":    aRefusedWriteLeavesNothing,
		"spoilt rows":                       readFailsOnceARowIsSpoilt,
		"a copy has everything":             aCopyHasEverything,
		"a copy into a used one is refused": aCopyIntoAUsedCatalogIsRefused,
	} {
		t.Run(name, func(t *testing.T) { test(t, newPlace(t)) })
	}
	t.Run("spoilt tables", func(t *testing.T) { readFailsOnceTheTablesAreSpoilt(t, newPlace) })
}

// Server is a loopback.PostgresServer.
type Server struct {
	URL, Address string
	Stop, Start  func()
	NewWire      func(testing.TB) (wire Wire, address string)

	outsider *outsider
}

// Wire is a loopback.Wire.
type Wire interface {
	Carried() int64
	CutAfter(bytes int64)
	Silence()
	Mend()
}

// StartPostgres is set in loopback_test.go.
var StartPostgres func(testing.TB) Server

func newServer(t testing.TB) Server {
	s := StartPostgres(t)
	s.outsider = &outsider{url: s.URL}
	return s
}

// patientAge is a maximum age that no test reaches.
const patientAge = 10 * time.Minute

// place is where a catalog lies, or will: at path or at url.
type place struct {
	path, url, schema string
	maxAge            time.Duration
	outsider          *outsider
}

func inFile(t testing.TB) place { return place{path: newPath(t)} }

// newPlace makes a schema, which is much cheaper than a database.
func (s Server) newPlace(t testing.TB) place {
	schema := "s" + strings.ToLower(rand.Text())
	p := place{url: s.URL + "&search_path=" + schema, schema: schema, maxAge: patientAge, outsider: s.outsider}
	p.tamper(t, `CREATE SCHEMA `+schema)
	return p
}

// wired returns p as reached through a wire.
func (s Server) wired(t testing.TB, p place) (place, Wire) {
	wire, address := s.NewWire(t)
	p.url = strings.Replace(p.url, s.Address, address, 1)
	return p, wire
}

func (p place) tryOpen() (*vfs.Catalog, error) {
	if p.url == "" {
		return Open(p.path)
	}
	return OpenPostgres(p.url, p.maxAge)
}

func (p place) open(t testing.TB) ledger.Store {
	t.Helper()
	s, err := p.tryOpen()
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return unseal(s)
}

// used opens the catalog, and gives it the one write that wantUsed expects.
func (p place) used(t testing.TB) ledger.Store {
	t.Helper()
	s := p.open(t)
	write(t, s, ledger.Write{Changes: everyKind(), LastID: 6})
	return s
}

// tamper runs SQL as another program would. On PostgreSQL it can return one row.
func (p place) tamper(t testing.TB, statement string, into ...any) {
	t.Helper()
	if p.url == "" {
		tamper(t, p.path, statement)
		return
	}
	conn := p.outsider.connect(t)
	_, err := conn.Exec(t.Context(), `SET search_path = `+p.schema)
	if must(t, err); into != nil {
		err = conn.QueryRow(t.Context(), statement).Scan(into...)
	} else {
		_, err = conn.Exec(t.Context(), statement)
	}
	must(t, err)
}

// outsider keeps a connection between tests, since a new one costs more than most of them.
type outsider struct {
	url  string
	conn *pgx.Conn
}

func (o *outsider) connect(t testing.TB) *pgx.Conn {
	t.Helper()
	if o.conn == nil || o.conn.Ping(t.Context()) != nil {
		var err error
		o.conn, err = pgx.Connect(t.Context(), o.url)
		must(t, err)
	}
	return o.conn
}

// hasWaiter reports whether anyone is waiting for a lock.
func (p place) hasWaiter(t testing.TB) (waits bool) {
	if p.url != "" {
		p.tamper(t, `SELECT count(*) > 0 FROM pg_locks WHERE NOT granted`, &waits)
		return waits
	}
	probe := flock.New(p.path + turnstileSuffix)
	free, err := probe.TryLock()
	must(t, err)
	must(t, probe.Unlock())
	return !free
}

func setPatience(s ledger.Store, patience time.Duration) {
	switch s := s.(type) {
	case *store:
		s.lock.patience = patience
	case *postgresStore:
		s.patience = patience
	}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain for %s", what)
		}
	}
}

// awaitWrite waits until a write on another host has spread to s.
func awaitWrite(t *testing.T, s ledger.Store, number int64) {
	t.Helper()
	if s, spreads := s.(*postgresStore); spreads {
		eventually(t, "news of a write", func() bool { now := s.news.now.Load(); return max(now.heard, now.seen.number) >= number })
	}
}
