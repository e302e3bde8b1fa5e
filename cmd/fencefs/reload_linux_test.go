package main

import (
	"os"
	"strings"
	"syscall"
	"testing"
)

func TestReloadFollowsEveryWayOfEditing(t *testing.T) {
	t.Parallel()
	s := newSite(t, openConfig)
	s.write("open.toml", openConfig)
	s.write("strict.toml", openConfig+denySecret)
	s.mount("mnt")
	for i, edit := range []string{
		"cat strict.toml >fencefs.toml",
		"cp open.toml next; mv next fencefs.toml",
		"ln -sf strict.toml fencefs.toml",
		"cat open.toml >strict.toml",
	} {
		s.sh("ls -l mnt/s") // fills the kernel's caches
		s.sh(edit)
		s.logged(i+1, "reloaded")
		if revoked := i%2 == 0; revoked {
			s.exits(1, "cat mnt/s/secret.txt", "Permission denied")
		} else {
			s.sh("cat mnt/s/secret.txt", "secret")
		}
	}
}

func TestAnOpenFileOutlivesARevocation(t *testing.T) {
	t.Parallel()
	s := newSite(t, openConfig)
	server := s.mount("mnt")
	held, err := os.Open(s.path("mnt/s/a.txt"))
	s.must(err)
	s.write("fencefs.toml", strings.ReplaceAll(openConfig, "alice", "bob"))
	server.signal(syscall.SIGHUP)
	s.logged(1, "reloaded")
	s.contains(s.read("log"), "alice is no longer configured")
	s.exits(1, "cat mnt/s/a.txt")

	content := make([]byte, 5)
	_, err = held.Read(content)
	s.must(err)
	s.contains(string(content), "hello")
	s.must(held.Close())
}

func TestABadFileKeepsTheOldPolicy(t *testing.T) {
	t.Parallel()
	s := newSite(t, openConfig+denySecret)
	s.write("open.toml", openConfig)
	s.mount("mnt")
	for _, bad := range []struct{ edit, why string }{
		{"(cat open.toml; echo 'rules = ?') >fencefs.toml", "fencefs.toml:5: invalid TOML"},
		{": >fencefs.toml", "no storage is configured"},
		{"rm fencefs.toml", "there is no configuration"},
		{`sed 's/"data"/"gone"/' open.toml >fencefs.toml`, `"gone" does not exist`},
		{`sed 's/"data"/"."/' open.toml >fencefs.toml`, "lies in the storage folder"},
		{`sed 's|"data"|"mnt/s"|' open.toml >fencefs.toml`, "would hide the storage folder"},
	} {
		s.sh(bad.edit)
		s.logged(1, bad.why)
		s.exits(1, "cat mnt/s/a.txt mnt/s/secret.txt", "hello", "Permission denied")
	}
	s.write("fencefs.toml", openConfig)
	s.logged(1, "reloaded")
	s.sh("cat mnt/s/secret.txt", "secret")
}

// The first half of this file is valid, and would lift the deny.
func TestAHalfWrittenFileIsNotTaken(t *testing.T) {
	t.Parallel()
	s := newSite(t, openConfig+denySecret)
	server := s.mount("mnt")
	file, err := os.Create(s.path("fencefs.toml"))
	s.must(err)
	_, err = file.WriteString(openConfig)
	s.must(err)
	s.logged(1, "still writing")
	server.signal(syscall.SIGHUP)
	s.logged(2, "still writing")
	s.exits(1, "fencefs mount --daemon second", "still writing")
	s.exits(1, "cat mnt/s/secret.txt", "Permission denied")

	_, err = file.WriteString(strings.Replace(denySecret, `"secret.txt"`, `"*.txt"`, 1))
	s.must(err)
	s.must(file.Close())
	s.logged(1, "reloaded")
	s.exits(1, "cat mnt/s/a.txt", "Permission denied")
}

func TestAChangeThatNeedsARemountIsLogged(t *testing.T) {
	t.Parallel()
	s := newSite(t, openConfig)
	s.mount("mnt")
	s.write("fencefs.toml", openConfig+"[scratch]\nnames = []\n")
	s.logged(1, "[scratch] takes effect at the next mount")
}
