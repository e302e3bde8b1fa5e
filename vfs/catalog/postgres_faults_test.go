package catalog

import (
	"errors"
	"io/fs"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

func postgresFaults(t *testing.T, server Server) {
	for name, test := range map[string]func(*testing.T, Server, place){
		"notifications alone move the stamp": notificationsAloneMoveTheStamp,
		"restart":                            aRestartEndsInAWholeRead,
		"brief outage":                       aBriefOutageFailsOnlyChanges,
		"known to be behind":                 aHostThatIsBehindDoesNotSitOutAnOutage,
		"silence":                            silenceEndsEveryCall,
		"lost lock":                          aLostLockWritesNothing,
		"author at work":                     anIntentWaitsForItsLivingAuthor,
		"cut write":                          aWriteCutAnywhereIsWholeOrAbsent,
		"restore":                            aRestoredDatabaseIsRefused,
		"dropped":                            aDroppedCatalogFailsAtOnce,
		"grants within the bound":            grantsCountWithinTheBound,
		"grants past the bound":              noGrantCountsPastTheBound,
	} {
		t.Run(name, func(t *testing.T) { test(t, server, server.newPlace(t)) })
	}
}

func notificationsAloneMoveTheStamp(t *testing.T, _ Server, p place) {
	s := p.used(t)
	stamp := stampOf(t, s)
	p.tamper(t, `SELECT pg_notify('fencefs', encode(identity, 'escape') || ' 2') FROM format`)
	eventually(t, "a new stamp", func() bool { return stampOf(t, s) != stamp })
	wantUsed(t, s)

	other := p.open(t).(*postgresStore)
	write(t, s, ledger.Write{})
	eventually(t, "a notification", func() bool { return other.news.now.Load().heard == 2 })
}

func awaitGap(t *testing.T, s ledger.Store, during func()) {
	t.Helper()
	now := &s.(*postgresStore).news.now
	gaps := now.Load().gaps
	during()
	eventually(t, "a new connection", func() bool { return now.Load().gaps != gaps })
}

func aRestartEndsInAWholeRead(t *testing.T, server Server, p place) {
	writer, reader := p.used(t), p.open(t)
	wantUsed(t, reader)
	stamp := stampOf(t, reader)
	awaitGap(t, reader, func() { server.Stop(); server.Start() })
	if stampOf(t, reader) == stamp {
		t.Error("the stamp did not move")
	}
	wantRead(t, reader, 1, ledger.Update{Number: 1, Whole: true, Changes: everyKind(), LastID: 6})
	write(t, writer, ledger.Write{Changes: entries(7, 1), LastID: 7})
	awaitWrite(t, reader, 2)
	wantRead(t, reader, 1, ledger.Update{Number: 2, Changes: entries(7, 1), LastID: 7})
}

func aBriefOutageFailsOnlyChanges(t *testing.T, server Server, p place) {
	p, wire := server.wired(t, p)
	s := p.used(t)
	wantUsed(t, s)
	write(t, s, ledger.Write{Parked: someParked()})
	stamp := stampOf(t, s)
	for _, outage := range []func(){wire.Silence, func() { wire.CutAfter(0) }} {
		outage()
		wantRead(t, s, 2, ledger.Update{Number: 2, LastID: 6, Parked: someParked()})
	}
	wantError(t, s.Lock(), "cannot connect")
	_, err := s.Notes(2, "")
	wantError(t, err, "cannot connect")
	if stampOf(t, s) != stamp {
		t.Error("the stamp moved")
	}
	wire.Mend()
	write(t, s, ledger.Write{})
}

func aHostThatIsBehindDoesNotSitOutAnOutage(t *testing.T, server Server, p place) {
	far, wire := server.wired(t, p)
	writer, reader := p.used(t), far.open(t)
	wantUsed(t, reader)
	write(t, writer, ledger.Write{})
	awaitWrite(t, reader, 2)
	wire.CutAfter(0)
	_, err := reader.Read(1)
	wantError(t, err, "cannot connect")
}

func silenceEndsEveryCall(t *testing.T, server Server, p place) {
	p, wire := server.wired(t, p)
	s := p.used(t).(*postgresStore)
	wire.Silence()
	s.conn.timeout = 20 * time.Millisecond
	_, err := s.Notes(2, "")
	wantError(t, err, "did not answer for 20ms")

	wire.Mend()
	p.maxAge = 300 * time.Millisecond
	hasty := p.open(t)
	wire.Silence()
	wantError(t, hasty.Lock(), "not been heard from for more than 300ms")
}

func aLostLockWritesNothing(t *testing.T, server Server, p place) {
	far, wire := server.wired(t, p)
	other, loser := p.used(t), far.open(t)
	wantUsed(t, loser)
	must(t, loser.Lock())
	wire.CutAfter(0)
	must(t, other.Lock())
	if _, err := loser.Read(1); err == nil {
		t.Error("a read under a lost lock succeeded")
	}
	awaitGap(t, loser, wire.Mend)
	_, err := loser.Write(ledger.Write{Changes: entries(7, 1)})
	wantError(t, err, "held the lock was lost")
	wantUsed(t, other)
	must(t, errors.Join(loser.Unlock(), other.Unlock()))
	write(t, loser, ledger.Write{})
}

func anIntentWaitsForItsLivingAuthor(t *testing.T, server Server, p place) {
	far, wire := server.wired(t, p)
	author, other := far.open(t), p.open(t).(*postgresStore)
	other.grace = 0
	for _, announcement := range []ledger.Write{{Intent: anIntent()}, {Parked: someParked()}} {
		must(t, author.Lock())
		for range 2 {
			_, err := author.Write(announcement)
			must(t, err)
		}
		awaitGap(t, author, func() { wire.CutAfter(0); wire.Mend() })
		eventually(t, "the author's claim", func() (held bool) {
			p.tamper(t, `SELECT array_agg(mode) IS NOT DISTINCT FROM '{ShareLock}' FROM pg_locks WHERE locktype = 'advisory'`, &held)
			return held
		})
		other.patience = 5 * time.Millisecond
		wantError(t, other.Lock(), "another process has held the lock")
		must(t, author.Unlock())
		other.patience = lockPatience
		must(t, errors.Join(other.Lock(), other.Unlock()))
	}

	other.grace = time.Hour // an intent that only stays parked holds up nobody
	write(t, author, ledger.Write{Parked: someParked()[1:]})
	must(t, other.Lock())
}

func aWriteCutAnywhereIsWholeOrAbsent(t *testing.T, server Server, p place) {
	far, wire := server.wired(t, p)
	s := far.open(t).(*postgresStore)
	s.listener.close() // so that the wire carries only the write
	s.grace = 0
	var number int64
	attempt := func(cut int64) (carried int64, err error) {
		// The first write prepares the statements.
		number = write(t, s, ledger.Write{Changes: entries(number+1, 1)})
		must(t, s.Lock())
		before := wire.Carried()
		wire.CutAfter(cut)
		_, err = s.Write(ledger.Write{Changes: entries(number+1, 1)})
		carried = wire.Carried() - before
		must(t, s.Unlock())
		wire.Mend()
		must(t, errors.Join(s.Lock(), s.Unlock())) // waits for the old session to end
		got, failed := s.Read(number)
		if must(t, failed); err != nil {
			wantRead(t, s, -1, ledger.Update{Number: got.Number, Whole: true, Changes: entries(1, got.Number)})
		}
		if got.Whole != (err != nil) {
			t.Errorf("cut after %d bytes: error %v, whole read %v", cut, err, got.Whole)
		}
		number = got.Number
		return carried, err
	}
	size, err := attempt(1 << 20)
	must(t, err)
	stored := map[bool]int{}
	for _, cut := range []int64{0, size / 3, size * 2 / 3, size - 20} {
		before := number
		if _, err := attempt(cut); err == nil {
			t.Errorf("a write that was cut after %d of %d bytes succeeded", cut, size)
		}
		stored[number == before+2]++
	}
	if len(stored) != 2 {
		t.Errorf("want cuts on both sides of the commit, got %v", stored)
	}
}

func aRestoredDatabaseIsRefused(t *testing.T, server Server, p place) {
	far, wire := server.wired(t, p)
	s := far.used(t)
	write(t, s, ledger.Write{})
	wire.CutAfter(0)
	p.tamper(t, `UPDATE state SET number = 1; DELETE FROM changes WHERE number > 1`)
	restarted := p.open(t)
	for range 3 { // past the number that s knows
		write(t, restarted, ledger.Write{})
	}
	wire.Mend()
	eventually(t, "a refusal", func() bool { _, err := s.Stamp(); return errors.Is(err, errReplaced) })
	p.tamper(t, `DELETE FROM changes`)
	_, err := s.Read(-1)
	wantError(t, err, "content was replaced")
	wantError(t, s.Lock(), "content was replaced")
}

func aDroppedCatalogFailsAtOnce(t *testing.T, _ Server, p place) {
	s := p.used(t)
	fails := func(why string) func() bool {
		return func() bool { _, err := s.Stamp(); return err != nil && strings.Contains(err.Error(), why) }
	}
	p.tamper(t, `DROP TABLE format, state, changes, entries, collections, rules, assets, notes`)
	eventually(t, "a refusal", fails("not a catalog"))
	p.used(t)
	eventually(t, "a refusal of the new catalog", fails("content was replaced"))
}

// host is a system in which alice may share /shared/file with bob. /plain needs no catalog.
type host struct {
	*vfs.System
	alice, bob *vfs.FS
}

func newHost(t testing.TB, p place) host {
	files := afero.NewMemMapFs()
	must(t, afero.WriteFile(files, "file", nil, 0o644))
	sys, err := vfs.New(policy.Spec{
		Storages: map[string]policy.Storage{"shared": {Sharing: true}, "plain": {}},
		Users:    map[string]policy.User{"alice": {Admin: true}, "bob": {Mounts: []string{"/plain"}}},
	}, map[string]afero.Fs{"shared": files, "plain": afero.NewMemMapFs()}, vfs.WithCatalog(seal(p.open(t))))
	must(t, err)
	t.Cleanup(func() { must(t, sys.Close()) })
	h := host{System: sys}
	h.alice, err = sys.As("alice")
	must(t, err)
	h.bob, err = sys.As("bob")
	must(t, err)
	return h
}

func (h host) share() (vfs.Share, error) {
	return h.alice.AddShare(vfs.Share{Path: "/shared/file", Who: "user:bob", Level: "view"})
}

func (h host) bobReads() error {
	_, err := afero.ReadFile(h.bob, "/shared/file")
	return err
}

func (h host) await(t testing.TB, want error) {
	t.Helper()
	eventually(t, "bob's read to end as expected", func() bool { return errors.Is(h.bobReads(), want) })
}

func grantsCountWithinTheBound(t *testing.T, server Server, p place) {
	far, wire := server.wired(t, p)
	here, there := newHost(t, p), newHost(t, far)
	share, err := here.share()
	must(t, err)
	there.await(t, nil)

	wire.Silence()
	must(t, here.alice.RemoveShare(share.ID))
	for range 6 { // through two of the ledger's polls
		time.Sleep(100 * time.Millisecond)
		must(t, there.bobReads())
	}
	wire.CutAfter(0)
	if err := there.alice.Mkdir("/shared/new", 0o755); !errors.Is(err, syscall.EIO) {
		t.Errorf("a change during the outage: %v", err)
	}
	must(t, there.bobReads())
	wire.Mend()
	there.await(t, fs.ErrNotExist)
	if _, err := there.alice.Stat("/shared/new"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the failed change left something: %v", err)
	}
}

func noGrantCountsPastTheBound(t *testing.T, server Server, p place) {
	far, wire := server.wired(t, p)
	far.maxAge = 700 * time.Millisecond
	here, there := newHost(t, p), newHost(t, far)
	share, err := here.share()
	must(t, err)
	there.await(t, nil)

	wire.Silence()
	time.Sleep(far.maxAge)
	if err := there.bobReads(); !errors.Is(err, syscall.EIO) {
		t.Fatalf("a read past the bound: %v", err)
	}
	wantError(t, there.CatalogError(), "changes may have been missed")
	_, err = afero.ReadDir(there.bob, "/plain")
	must(t, err)

	must(t, here.alice.RemoveShare(share.ID))
	wire.Mend()
	eventually(t, "the catalog", func() bool {
		err := there.bobReads()
		if err == nil {
			t.Fatal("the revoked share counted")
		}
		return errors.Is(err, fs.ErrNotExist)
	})
}

// BenchmarkSpread measures from the call that shares or revokes until another host obeys.
func BenchmarkSpread(b *testing.B) {
	server := newServer(b)
	restart := func() {
		time.Sleep(2 * heartbeat) // both hosts finish with the last restart
		server.Stop()
		server.Start()
	}
	for name, before := range map[string]func(){"running": func() {}, "restarted": restart} {
		b.Run(name, func(b *testing.B) {
			p := server.newPlace(b)
			here, there := newHost(b, p), newHost(b, p)
			var share vfs.Share
			var worst time.Duration
			for b.Loop() {
				b.StopTimer()
				before()
				b.StartTimer()
				start := time.Now()
				var err, want error
				if share.ID == 0 {
					share, err = here.share()
				} else {
					share, err, want = vfs.Share{}, here.alice.RemoveShare(share.ID), fs.ErrNotExist
				}
				must(b, errors.Join(err, here.CatalogError()))
				there.await(b, want)
				worst = max(worst, time.Since(start))
			}
			b.ReportMetric(worst.Seconds()*1000, "worst-ms")
		})
	}
}
