package main

import (
	"os/exec"
	"strings"
	"testing"
	"unicode"
)

const sharingConfig = `catalog.path = "catalog.db"
storages.s = { path = "data", sharing = true, owners = "manage" }
users.admin.admin = true
users.bob = {}
users.carol = {}
[users.alice]
mounts = ["/s"]
permissions.default = { level = "manage" }
`

// share runs a command that prints a share, and returns its ID.
func (s *site) share(args string) string {
	s.Helper()
	return strings.Fields(s.sh("fencefs --as alice " + args))[0]
}

func (s *site) becomesReadable(name string, readable bool) {
	s.Helper()
	s.eventually("a change of access to "+name, func() bool { return (s.read(name) != "") == readable })
}

func (s *site) becomesOwned(name, owner string) {
	s.Helper()
	s.eventually(owner+" to own "+name, func() bool { return strings.HasPrefix(s.sh("fencefs --as admin owner show "+name), owner+" ") })
}

func TestAShareOpensAndClosesAPathOnARunningMount(t *testing.T) {
	t.Parallel()
	s := newSite(t, sharingConfig)
	s.mount("--as bob mnt")
	s.exits(1, "cat mnt/s/a.txt", "No such file")

	id := s.share("share add /s/a.txt user:bob view")
	s.becomesReadable("mnt/s/a.txt", true)
	s.sh(`test "$(ls mnt/s)" = a.txt; cat mnt/s/a.txt`, "hello")
	s.exits(1, "cat mnt/s/secret.txt", "No such file")
	s.exits(1, "echo more | tee -a mnt/s/a.txt", "Permission denied")

	s.sh("fencefs --as alice share remove " + id)
	s.becomesReadable("mnt/s/a.txt", false)
	s.eventually("an empty mount", func() bool { return s.sh("ls mnt") == "" })
}

func TestTheMountRecordsOwners(t *testing.T) {
	t.Parallel()
	s := newSite(t, sharingConfig)
	s.mount("--as alice mnt")
	s.sh("cd mnt/s; mkdir d; echo new >d/f; echo again >a.txt; mv d e")
	s.becomesOwned("/s/e/f", "alice")
	s.sh("fencefs --as admin owner show /s/e /s/e/f /s/a.txt", "alice  /s/e\nalice  /s/e/f\n(none)  /s/a.txt\n")

	s.share("share add /s/e/f user:bob view")
	s.sh("fencefs --as admin owner set /s/e/f carol; rm mnt/s/e/f; echo other >mnt/s/e/f")
	s.becomesOwned("/s/e/f", "alice")
	s.exits(1, "fencefs --as bob cat /s/e/f")
}

func TestASafeSaveKeepsOwnerAndShares(t *testing.T) {
	t.Parallel()
	for tool, save := range map[string]string{
		"sed": "sed -i s/hello/saved/ mnt/s/a.txt",
		"vim": "vim -u NONE -i NONE -N -es -c 'set backupcopy=no writebackup backupskip=' -c s/hello/saved/ -c wq mnt/s/a.txt",
	} {
		t.Run(tool, func(t *testing.T) {
			t.Parallel()
			_, err := exec.LookPath(tool)
			need(t, tool, err)
			s := newSite(t, sharingConfig)
			s.sh("fencefs --as admin owner set /s/a.txt carol")
			s.sh("fencefs --as alice collection create c; fencefs --as alice collection add c /s/a.txt")
			id := s.share("share add /s/a.txt user:bob view")
			inode := s.sh("ls -i data/a.txt")
			s.mount("--as alice mnt")
			if s.sh(save); s.sh("ls -i data/a.txt") == inode {
				t.Fatal("the file was written in place")
			}
			s.sh("fencefs --as admin owner show /s/a.txt; fencefs --as admin share list", "carol  /s/a.txt", id+"  /s/a.txt  user:bob")
			s.sh("fencefs --as bob cat /s/a.txt", "saved")
			s.sh("fencefs --as alice cat /@collections/c/a.txt", "saved")
		})
	}
}

func TestCollectionsAreReadOnlyFoldersOnAMount(t *testing.T) {
	t.Parallel()
	s := newSite(t, sharingConfig)
	s.mount("--as bob mnt")
	s.sh("fencefs --as alice collection create c; fencefs --as alice collection add c /s/a.txt")
	id := s.share("collection share c user:bob manage")
	s.becomesReadable("mnt/@collections/c/a.txt", true)
	s.sh("find mnt/@collections -type f -size 6c; cat mnt/@collections/c/a.txt", "mnt/@collections/c/a.txt\nhello\n")
	for _, change := range []string{
		"echo x | tee c/a.txt", "truncate -s 0 c/a.txt", "touch c/a.txt", "chmod 600 c/a.txt", "rm -f c/a.txt", "mv c/a.txt c/b.txt",
		"touch c/new", "mkdir c/new", "mkdir new", "mv c d", "rmdir c", "ln -s a.txt c/link",
	} {
		s.exits(1, "cd mnt/@collections; "+change)
	}
	s.sh(`test "$(ls mnt/@collections/*)" = a.txt; cat data/a.txt`, "hello")

	s.sh("fencefs --as alice share remove " + id)
	s.becomesReadable("mnt/@collections/c/a.txt", false)
}

func TestAnUnreadableCatalogIsExplained(t *testing.T) {
	t.Parallel()
	s := newSite(t, sharingConfig)
	s.mount("--as alice mnt")
	s.sh("cat mnt/s/a.txt; mv catalog.db away.db", "hello")
	s.logged(1, "the catalog cannot be read")
	s.exits(1, "cat mnt/s/a.txt", "Input/output error")
	s.sh("mv away.db catalog.db")
	s.logged(1, "the catalog can be read again")
	s.becomesReadable("mnt/s/a.txt", true)

	// A command that is under way says why it fails.
	a := &app{configFlag: s.path("fencefs.toml"), userFlag: "alice"}
	err := a.inWorkspace(func(w *workspace, _ []string) error {
		s.sh("mv catalog.db away.db")
		s.eventually("the loss to be noticed", func() bool { return w.sys.CatalogError() != nil })
		return w.explainRecord(w.view.Mkdir("/s/new", 0o755), "create it")
	})(nil, nil)
	s.contains(strings.Join(failureOf(err).details, "\n"), "the catalog cannot be read: ")
}

func TestUsersTextStaysText(t *testing.T) {
	t.Parallel()
	s := newSite(t, sharingConfig)
	const name = "x\x1b[2J\r\u202ey"
	s.write("data/"+name, "content")
	s.env = append(s.env, "NAME="+name)
	output := s.sh(`f() { fencefs --as alice "$@"; }
		f share add "/s/$NAME" user:bob view
		f share add "/s/$NAME" "user:$NAME" view --external --description "$NAME" || true
		f share add "/s/$NAME" user:bob view --description "$NAME" || true
		f collection create "$NAME" || true
		f collection create c; f collection add c "/s/$NAME"
		for json in "" --json; do
			f share list $json; f collection list $json; f collection list c $json; f find $json; f owner show "/s/$NAME" $json
		done
		rm "data/$NAME"; fencefs reconcile`, `dropped "/s/x\x1b[2J\r\u202ey"`)
	if strings.ContainsFunc(output, func(r rune) bool { return r != '\n' && !unicode.IsPrint(r) }) {
		t.Errorf("unprintable characters in %q", output)
	}
}
