//go:build linux

package remotetest

import (
	"fmt"
	"strings"
	"testing"

	"github.com/fencefs/fencefs/vfs/internal/loopback"
)

// share lets bob view a path, and returns the share's ID.
func (h *host) share(name string) string {
	h.Helper()
	return strings.Fields(h.sh("fencefs --as alice share add " + name + " user:bob view"))[0]
}

// withCatalog keeps the host's catalog in a database.
func (h *host) withCatalog(db *loopback.PostgresServer) *host {
	h.Helper()
	h.env, h.secrets = append(h.env, "PGPASSWORD="+db.Password), append(h.secrets, db.Password)
	h.configure(fmt.Sprintf("[catalog]\nurl = %q", db.URL))
	return h
}

func TestVersions(t *testing.T) {
	t.Parallel()
	onEachRemote(t, func(t *testing.T, s *server) {
		h := newHost(t, people).with("s", s, "versions = 10")
		s.put(t, "d/f", "first\n")
		h.write("second", "second\n")
		h.sh("fencefs --as alice put --on-collision replace second /s/d/f")
		h.mount("alice")
		h.prints("cd alice/s; echo third >d/f; sed -i s/third/fourth/ d/f; echo more >>d/f; mv d e; ls -A", "e\n")
		h.prints("for n in 1 2 3 4; do fencefs --as viewer versions cat /s/e/f $n; done", "first\nsecond\nthird\nfourth\n")

		h.exits(1, "fencefs --as viewer versions restore /s/e/f 1", "writeFile")
		h.stores(s, "e", files{"f": "fourth\nmore\n"})
		h.sh("fencefs --as alice versions restore /s/e/f 1")
		h.stores(s, "e", files{"f": "first\n"})

		h.sh("rm alice/s/e/f")
		h.stores(s, "e", files{})
		h.sh("fencefs --as alice versions restore /s/e/f 5")
		h.stores(s, "e", files{"f": "fourth\nmore\n"})
		h.comesToRead("alice/s/e/f", "fourth\nmore\n")
	})
}

func TestShares(t *testing.T) {
	t.Parallel()
	onEachRemote(t, func(t *testing.T, s *server) {
		h := newHost(t, people).with("s", s, "sharing = true", "owners = 'manage'")
		s.put(t, "team/plan", "plan")
		s.put(t, "teamwork/pay", "pay")
		h.mount("bob")
		h.exits(1, "cat bob/s/team/plan", "No such file")

		id := h.share("/s/team")
		h.comesToRead("bob/s/team/plan", "plan")
		h.prints("ls bob/s", "team\n")
		h.exits(1, "cat bob/s/teamwork/pay", "No such file")
		h.exits(1, "echo more | tee -a bob/s/team/plan", "Permission denied")

		// The share goes with its folder, and not to the next one of that name.
		h.sh("fencefs --as alice mv /s/team /s/moved; fencefs --as alice mkdir /s/team; echo new | fencefs --as alice put - /s/team/plan")
		h.comesToRead("bob/s/moved/plan", "plan")
		h.exits(1, "cat bob/s/team/plan", "No such file")
		h.sh("fencefs --as admin owner show /s/team/plan", "alice ")

		h.sh("fencefs --as alice share remove " + id)
		h.comesToHide("bob/s/moved/plan")
		h.stores(s, ".", files{"moved/plan": "plan", "team/plan": "new\n", "teamwork/pay": "pay"})
	})
}

func TestTwoHostsShareABucketAndADatabase(t *testing.T) {
	t.Parallel()
	s, db := newS3(t), loopback.Postgres(t)
	var hosts [2]*host
	for i := range hosts {
		hosts[i] = newHost(t, people).with("s", s, "sharing = true", "versions = 5").withCatalog(db)
		hosts[i].mount("bob")
	}
	s.put(t, "f", "shared")
	s.put(t, "marker", "marker")
	eachSeesTheOther := func() {
		for i, here := range hosts {
			there := hosts[1-i]
			there.comesToHide("bob/s/f")
			id := here.share("/s/f")
			there.comesToRead("bob/s/f", "shared")
			here.sh("fencefs --as alice share remove " + id)
			there.comesToHide("bob/s/f")
		}
	}
	eachSeesTheOther()

	// Without the database no host can know of a revocation, so grants stop counting.
	id := hosts[0].share("/s/marker")
	for _, h := range hosts {
		h.comesToRead("bob/s/marker", "marker")
	}
	db.Stop()
	for _, h := range hosts {
		h.comesToRead("bob/s/marker", "")
	}
	db.Start()
	for _, h := range hosts {
		h.comesToRead("bob/s/marker", "marker")
	}
	eachSeesTheOther()

	// A revocation right after a restart can come before a host listens again.
	db.Stop()
	db.Start()
	hosts[0].sh("fencefs --as alice share remove " + id)
	hosts[1].comesToHide("bob/s/marker")

	// A mount that has lived through the restarts still writes to the catalog.
	hosts[0].sh("fencefs --as alice share add /s/f user:bob contribute")
	hosts[1].comesToRead("bob/s/f", "shared")
	hosts[1].sh("printf changed >bob/s/f")
	hosts[0].comesToRead("bob/s/f", "changed")
	hosts[0].prints("fencefs --as alice versions cat /s/f 1", "shared")
}

func TestCatalogCopy(t *testing.T) {
	t.Parallel()
	s, db := newS3(t), loopback.Postgres(t)
	keys := []string{"sharing = true", "owners = 'manage'", "versions = 5"}
	before := newHost(t, people).with("s", s, keys...)
	before.sh(`f() { fencefs --as alice "$@"; }
		f mkdir /s/d; echo first | f put - /s/d/f; echo second | f put --on-collision replace - /s/d/f
		f collection create c; f collection add c /s/d/f`)
	id := before.share("/s/d")
	const report = `f() { fencefs --as admin "$@"; }
		f share list --json; f owner show /s/d/f; f versions list /s/d/f --json; f versions cat /s/d/f 1; f cat /@collections/c/f
		fencefs --as bob cat /s/d/f`
	want := before.sh(report, "user:bob", "alice ", "first\nsecond\nsecond\n")

	after := newHost(t, people).with("s", s, keys...).withCatalog(db)
	after.sh("fencefs catalog copy " + before.path("fencefs.db"))
	after.prints(report, want)
	if next := after.share("/s/d/f"); next == id {
		t.Errorf("the ID %s was given out again", id)
	}

	// A second copy would undo what has happened since the first.
	after.sh("fencefs --as alice share remove " + id)
	want = after.sh(report)
	after.exits(1, "fencefs catalog copy "+before.path("fencefs.db"))
	after.prints(report, want)
	before.sh("fencefs --as admin share list", id+"  /s/d ")
}
