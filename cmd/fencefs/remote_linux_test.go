package main

import (
	"strings"
	"testing"
)

// newRemoteSite has the bucket far, whose server is down. It logs in by a credentials file in the storage s.
func newRemoteSite(t *testing.T) *site {
	t.Helper()
	s := newSite(t, "")
	address, err := closedAddress()
	s.must(err)
	s.write("fencefs.toml", `users.root.admin = true
storages.s.path = "data"
[storages.far]
driver = "s3"
endpoint = "http://`+address+`"
bucket = "media"
`)
	s.write("data/credentials", "[default]\naws_access_key_id = id\naws_secret_access_key = hunter2\n")
	s.env = append(s.env, "HOME="+s.dir, "AWS_SHARED_CREDENTIALS_FILE=data/credentials")
	return s
}

func TestAMountLogsWhyAStorageFails(t *testing.T) {
	for name, mount := range map[string]func(*site){
		"foreground": func(s *site) { s.mount("mnt") },
		"daemon":     func(s *site) { s.daemon("--log log mnt") },
	} {
		t.Run(name, func(t *testing.T) {
			s := newRemoteSite(t)
			mount(s)
			s.exits(1, "cat mnt/far/a.txt", "Input/output error")
			s.logged(1, "cannot be reached")
			// The process has left the folder that the credentials' path starts at.
			s.sh("(cat fencefs.toml; echo 'prefix = \"a\"') >next; mv next fencefs.toml")
			s.logged(1, "reloaded")
			s.sh("cat mnt/s/a.txt", "hello")
			s.exits(1, "cat mnt/s/credentials", "No such file")
			s.exits(1, "cat mnt/far/a.txt", "Input/output error")
			s.logged(2, "cannot be reached")
			if log := s.read("log"); strings.Contains(log, "hunter2") {
				t.Error(log)
			}
			s.sh("fencefs unmount mnt")
		})
	}
}

func TestAStoragesMessageDuringTheStartReachesTheStarter(t *testing.T) {
	s := newRemoteSite(t)
	s.exits(1, "fencefs mount --daemon --log log --root /far/team mnt", "cannot be reached", "input/output error")
	s.contains(s.read("log"), "cannot be reached")
	s.wantMounts("mnt", 0)
}

func TestAMountMustNotHideItsSpool(t *testing.T) {
	s := newRemoteSite(t)
	s.write("fencefs.toml", s.read("fencefs.toml")+`spool = "mnt/spool"`)
	s.exits(2, "fencefs mount --daemon mnt", "would hide", "spool")
	s.wantMounts("mnt", 0)
}
