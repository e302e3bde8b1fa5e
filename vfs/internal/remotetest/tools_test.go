//go:build linux

package remotetest

import "testing"

// people work in the storage s. The saver can neither rename nor delete.
const people = `users.admin.admin = true
users.bob = {}
users.alice = { mounts = ["/s"], permissions.default.level = "manage" }
users.viewer = { mounts = ["/s"], permissions.default.level = "view" }
users.saver = { mounts = ["/s"], permissions.default = { addFile = true, writeFile = true, addFolder = true, writeFolder = true } }
users.adder = { mounts = ["/s"], permissions.default = { addFile = true, writeFolder = true } }
`

func TestRsync(t *testing.T) {
	t.Parallel()
	onEachRemote(t, func(t *testing.T, s *server) {
		h := newHost(t, people).with("s", s)
		h.needs("rsync")
		want := files{"empty": "", "d/f": "first", "d/e/with space & ü": "odd", "big": noise(300 << 10)}
		for name, content := range want {
			h.write("source/"+name, content)
		}
		h.sh("mkdir source/hollow; touch -d 2001-02-03 source/big")
		h.mount("saver")
		h.prints("rsync -a source/ saver/s/copy; diff -r source saver/s/copy", "")
		h.stores(s, "copy", want)

		// A file is sent again unless its time arrived with it.
		h.sh("rsync -a --stats source/ saver/s/copy", "regular files transferred: 0\n")
		for _, flags := range []string{"-a", "-a --inplace", "-a --inplace --no-whole-file"} {
			want["d/f"] += flags
			want["big"] = want["big"][:100<<10] + flags + want["big"][101<<10:]
			h.write("source/d/f", want["d/f"])
			h.write("source/big", want["big"])
			h.prints("rsync "+flags+" source/ saver/s/copy", "")
			h.stores(s, "copy", want)
		}

		h.mount("adder")
		h.write("source/d/f", "refused")
		h.exits(23, "rsync source/d/f adder/s/copy/d/", "Permission denied")
		h.exits(23, "rsync --inplace source/d/f adder/s/copy/d/", "Permission denied")
		if got := s.below(t, "copy/d")["f"]; got != want["d/f"] {
			t.Errorf("a refused rsync left %q", got)
		}
	})
}

func TestSed(t *testing.T) {
	t.Parallel()
	onEachRemote(t, func(t *testing.T, s *server) {
		h := newHost(t, people).with("s", s)
		s.put(t, "d/f", "by nobody\n")
		for _, user := range []string{"alice", "saver"} {
			h.mount(user)
			h.prints("cd "+user+"/s/d; sed -i 's/by .*/by "+user+"/' f; cat f; ls -A", "by "+user+"\nf\n")
			h.stores(s, ".", files{"d/f": "by " + user + "\n"})
		}
		h.exits(1, "rm -f saver/s/d/f", "Permission denied")
		h.mount("adder")
		h.exits(4, "sed -i s/by/not/ adder/s/d/f", "Permission denied")
		h.stores(s, ".", files{"d/f": "by saver\n"})
	})
}

func TestGit(t *testing.T) {
	t.Parallel()
	onEachRemote(t, func(t *testing.T, s *server) {
		h := newHost(t, people).with("s", s)
		h.needs("git")
		h.write(".gitconfig", "[user]\nname = alice\nemail = alice@example.org\n[init]\ntemplateDir =\n")
		h.write("origin/d/big", noise(200<<10))
		h.write("origin/run", "#!/bin/sh\n")
		h.sh("cd origin; chmod +x run; git init -q; git add .; git commit -qm first")
		h.mount("alice")
		h.prints(`git clone -q "file://$PWD/origin" alice/s/r; cd alice/s/r; git fsck --full; git status --short
			echo more >>run; git commit -qam second; git rev-list --count HEAD`, "2\n")

		// What reached the server is a sound repository too.
		for name, content := range s.below(t, "r") {
			h.write("fetched/"+name, content)
		}
		h.prints("cd fetched; git fsck --full; git -c core.fileMode=false status --short; git log --format=%s", "second\nfirst\n")
	})
}
