//go:build linux

package remotetest

import (
	"errors"
	"fmt"
	"log"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/catalog"
	"github.com/fencefs/fencefs/vfs/internal/loopback"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

// noise returns bytes in which no piece can stand in for another.
func noise(size int) string {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data) // it cannot fail
	return string(data)
}

// cargo is the file or folder x, which is moved.
type cargo struct {
	name     string
	files    files
	replaces bool // the file x is at the target already
	cuts     int  // at how many points
}

func (c cargo) large() bool { return len(c.files["x"]) > 100<<10 }

func folderCargo(cuts int) cargo {
	return cargo{name: "folder", files: files{"x/a": noise(700), "x/empty": "", "x/d/b": "b"}, cuts: cuts}
}

const replaced = "what was there before"

// route names the kinds of storage at both ends, and the one whose connection is cut.
// With one kind at both ends, the move stays within one storage.
type route struct{ from, to, cut string }

var routes = []route{
	{"local", "s3", "s3"}, {"s3", "local", "s3"}, {"local", "sftp", "sftp"}, {"sftp", "local", "sftp"},
	{"s3", "sftp", "s3"}, {"s3", "sftp", "sftp"}, {"sftp", "s3", "s3"}, {"sftp", "s3", "sftp"},
	{"s3", "s3", "s3"}, {"sftp", "sftp", "sftp"},
}

func (r route) String() string { return fmt.Sprintf("%s to %s cutting %s", r.from, r.to, r.cut) }

// cargoes are cut at a few points, or at so many as FENCEFS_SEEDS asks for. A large file
// takes several requests on the connection that is cut.
func (r route) cargoes(seeds int) []cargo {
	small, size := 2, 300<<10
	switch {
	case r.from == r.to && r.cut == "s3": // here the driver alone keeps a move safe
		small = 6
	case r.to == "s3" && r.cut == "s3" && (r.from == "local" || seeds > 0):
		size = 17 << 20 // two parts of an upload
	case r.from == "s3" && r.cut == "s3" && (r.to == "local" || seeds > 0):
		size = 5 << 20 // two ranges of a download
	}
	return []cargo{
		{name: "file", files: files{"x": noise(700)}, cuts: max(small, seeds)},
		{name: "replacing", files: files{"x": noise(700)}, replaces: true, cuts: max(small, seeds)},
		{name: "large", files: files{"x": noise(size)}, cuts: max(2, seeds/5)},
		folderCargo(max(small+1, 2*seeds)),
	}
}

// outage is how long a cut lasts.
type outage string

const (
	lasting outage = "lasting" // until the move has ended
	brief   outage = "brief"   // so that the retries get through
	// Until the driver gives up, so that whatever the move does next gets through.
	outlasting outage = "outlasting the retries"
)

// mover moves from the storage s, to t or within s.
type mover struct {
	*testing.T
	from, to *server
	target   string
	wire     *loopback.Wire
	move     func(from, to string) error
	read     func(name string) (string, error)
	outages  []outage
	moves    int

	mendsOnLoss atomic.Bool
}

// Write hears the drivers' log.
func (m *mover) Write(line []byte) (int, error) {
	if m.mendsOnLoss.Load() && strings.Contains(string(line), "cannot be reached") {
		m.wire.Mend()
	}
	return len(line), nil
}

func newMover(t *testing.T, r route) *mover {
	m := &mover{T: t, from: kinds[r.from](t), target: "/s", outages: []outage{lasting, brief}}
	if m.to = m.from; r.to != r.from {
		m.to, m.target = kinds[r.to](t), "/t"
	}
	if m.wire = m.from.wire; r.cut != r.from {
		m.wire = m.to.wire
	}
	return m
}

func TestMoveSurvivesACutAtAnyStep(t *testing.T) {
	t.Parallel()
	seeds := 0
	if text := os.Getenv("FENCEFS_SEEDS"); text != "" {
		var err error
		seeds, err = strconv.Atoi(text)
		must(t, err)
	}
	tests := map[string]func(*testing.T){}
	for i, r := range routes {
		tests[r.String()] = func(t *testing.T) {
			m := newMover(t, r)
			m.useLibrary()
			random := rand.New(rand.NewPCG(uint64(i), uint64(seeds)))
			for _, c := range r.cargoes(seeds) {
				m.sweep(c, random)
			}
		}
	}
	sideBySide(t, tests)
}

func TestMoveByCommandsSurvivesACutAtAnyStep(t *testing.T) {
	t.Parallel()
	tests := map[string]func(*testing.T){}
	for i, r := range []route{{"s3", "sftp", "s3"}, {"local", "s3", "s3"}, {"sftp", "local", "sftp"}} {
		tests[r.String()] = func(t *testing.T) {
			m := newMover(t, r)
			h := newHost(t, manager).with("s", m.from).with("t", m.to)
			h.mount("alice")
			m.read = func(name string) (string, error) {
				content, err := os.ReadFile(h.path("alice" + name))
				return string(content), err
			}
			random := rand.New(rand.NewPCG(uint64(i), 0))
			for _, script := range []string{"fencefs mv %s %s", "mv -T alice%s alice%s"} {
				m.move = func(from, to string) error {
					if said, status := h.try(fmt.Sprintf(script, from, to)); status != 0 {
						return errors.New(said)
					}
					return nil
				}
				m.sweep(folderCargo(2), random)
			}
		}
	}
	sideBySide(t, tests)
}

// useLibrary moves through a system with a catalog, which has the most steps to take.
func (m *mover) useLibrary() {
	m.outages = append(m.outages, outlasting)
	storages := map[string]afero.Fs{"t": afero.NewMemMapFs()}
	for name, s := range map[string]*server{"s": m.from, m.target[1:]: m.to} {
		var err error
		storages[name], err = s.open(log.New(m, "", 0))
		must(m.T, err)
	}
	store, err := catalog.Open(filepath.Join(m.TempDir(), "catalog.db"))
	must(m.T, err)
	sys, err := vfs.New(vfstest.Recording(vfstest.Spec(vfstest.Everything, "/s", "/t")), storages, vfs.WithCatalog(store))
	must(m.T, err)
	m.Cleanup(func() { must(m.T, sys.Close()) })
	alice, err := sys.As("alice")
	must(m.T, err)
	m.move = func(from, to string) error {
		err := alice.Rename(from, to)
		if errors.Is(err, syscall.EACCES) {
			m.Errorf("a lost connection looks like a refusal: %v", err)
		}
		return err
	}
	m.read = func(name string) (string, error) {
		content, err := afero.ReadFile(alice, name)
		return string(content), err
	}
}

// sweep learns how many bytes a move takes, and cuts moves at even steps through them.
func (m *mover) sweep(c cargo, random *rand.Rand) {
	total, err := m.attempt(c.name+" without a cut", c, -1, lasting)
	must(m.T, err)
	failed := 0
	for i := range c.cuts {
		step := func(bytes int64) int64 {
			return int64((float64(i) + random.Float64()) / float64(c.cuts) * float64(bytes))
		}
		at := step(total)
		// Even steps through a large file would all but miss the requests that end its move.
		if c.large() && i%2 == 1 {
			at = total - step(min(total, 16<<10))
		}
		lasts := lasting // so that the first cut is sure to be felt
		if i > 0 {
			lasts = m.outages[random.IntN(len(m.outages))]
		}
		if _, err := m.attempt(fmt.Sprintf("%s cut at %d of %d bytes (%s)", c.name, at, total, lasts), c, at, lasts); err != nil {
			failed++
		}
	}
	if m.Logf("%s: %d of %d cuts made the move fail", c.name, failed, c.cuts); failed == 0 {
		m.Errorf("%s: no cut hit the move", c.name)
	}
}

// attempt moves once, with a cut after so many bytes unless that is negative, and
// checks both sides. It returns the bytes that passed, and the move's error.
func (m *mover) attempt(what string, c cargo, at int64, lasts outage) (int64, error) {
	m.moves++
	source, target := fmt.Sprint("from", m.moves), fmt.Sprint("to", m.moves)
	for name, content := range c.files {
		m.from.put(m.T, source+"/"+name, content)
	}
	m.from.put(m.T, source+"/bystander", "stays")
	m.to.put(m.T, target+"/bystander", "stays")
	if c.replaces {
		m.to.put(m.T, target+"/x", replaced)
	}
	from, to := "/s/"+source+"/", m.target+"/"+target+"/"
	m.comesToRead(what, from, files{"bystander": "stays"})
	m.comesToRead(what, to, files{"bystander": "stays"})

	start, mend := m.wire.Carried(), m.cut(at, lasts)
	err := m.move(from+"x", to+"x")
	carried := m.wire.Carried() - start
	mend()

	// The source is looked at first, in case a server is still at work on a rename.
	left, arrived := m.survey(what, m.from, source), m.survey(what, m.to, target)
	switch stayed, moved := maps.Equal(left, c.files), maps.Equal(arrived, c.files); {
	case !stayed && !moved, err == nil && (!moved || len(left) > 0):
		m.Fatalf("%s gave %v, and left %.20q at the source and %.20q at the target", what, err, left, arrived)
	case moved:
		m.comesToRead(what, to, c.files)
	case c.replaces && arrived["x"] != replaced:
		m.Fatalf("%s gave %v, and left neither the old nor the new file at the target: %.20q", what, err, arrived)
	default:
		m.comesToRead(what, from, c.files)
	}
	for name, content := range arrived {
		if content != c.files[name] && content != replaced {
			m.Errorf("%s gave %v, and left %d bytes of %s at the target", what, err, len(content), name)
		}
	}
	if c.large() {
		m.from.empty(m.T, source)
		m.to.empty(m.T, target)
	}
	return carried, err
}

// cut arms the wire, and returns the function that makes it sound again.
func (m *mover) cut(at int64, lasts outage) (mend func()) {
	end, done := m.wire.Carried()+at, make(chan struct{})
	if m.mendsOnLoss.Store(lasts == outlasting); at >= 0 {
		m.wire.CutAfter(at)
	}
	var mender sync.WaitGroup
	mender.Go(func() {
		defer m.wire.Mend()
		for reached := false; !reached; {
			reached = lasts == brief && m.wire.Carried() >= end
			select {
			case <-done:
				return
			case <-time.After(10 * time.Millisecond):
			}
		}
	})
	return func() {
		close(done)
		mender.Wait()
	}
}

// survey returns what a user can see of the cargo in a folder.
func (m *mover) survey(what string, s *server, folder string) files {
	found := s.below(m.T, folder)
	if found["bystander"] != "stays" {
		m.Fatalf("%s harmed another file: %.20q", what, found)
	}
	maps.DeleteFunc(found, func(name, _ string) bool {
		return name == "bystander" || strings.Contains(name, engine.ReservedPrefix)
	})
	return found
}

// comesToRead waits until fencefs itself reads these files in a folder.
func (m *mover) comesToRead(what, folder string, want files) {
	m.Helper()
	for name, content := range want {
		eventually(m.T, fmt.Sprintf("%s%s to be readable, around: %s", folder, name, what), func() bool {
			got, err := m.read(folder + name)
			return err == nil && got == content
		})
	}
}
