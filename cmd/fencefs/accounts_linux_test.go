package main

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"
)

func TestOwner(t *testing.T) {
	t.Parallel()
	for _, flags := range []string{"", "--no-passthrough"} {
		t.Run(flags, func(t *testing.T) {
			s := newSite(t, openConfig+denySecret)
			owner, stranger := s.as("nobody"), s.as("daemon")
			s.mount(flags + " --owner nobody mnt")
			if log := s.read("log"); strings.Contains(log, "warning") {
				t.Errorf("a sound setup gives:\n%s", log)
			}

			owner.sh(`cd mnt/s; mkdir d; cp -p a.txt d/b.txt; echo more >>d/b.txt; chmod 600 d/b.txt; mv d e; rm a.txt
				test "$(stat -c %u:%g . e e/b.txt secret.txt | sort -u)" = "$(id -u):$(id -g)"`)
			s.sh("cat data/e/b.txt", "hello\nmore\n")
			owner.exits(1, "cat data/e/b.txt", "Permission denied")
			owner.exits(1, "cat mnt/s/secret.txt", "Permission denied")
			owner.sh("fencefs why mnt", "top secret")
			stranger.exits(1, "fencefs unmount mnt")

			// Each attempt follows one by the owner, which fills the kernel's caches.
			for _, attempt := range []string{
				"stat mnt", "stat mnt/s/e/b.txt", "stat --cached=always mnt/s/e/b.txt", "ls mnt/s", "cat mnt/s/e/b.txt",
				"stat -f mnt/s", "touch mnt/s/e/b.txt", "fencefs why mnt",
			} {
				owner.sh(attempt)
				stranger.sh("! " + attempt)
			}
			stranger.exits(1, "mkdir mnt/s/theirs", "Permission denied")
			s.sh("test ! -e data/theirs; fencefs unmount mnt")
			s.wantMounts("mnt", 0)
		})
	}
}

func TestADeadMountOfAnOwnerIsCleared(t *testing.T) {
	t.Parallel()
	s := newSite(t, openConfig)
	owner := s.as("nobody")
	first := s.mount("--owner nobody mnt")
	s.exits(1, "fencefs mount --daemon --owner nobody mnt", "already")
	owner.sh("cat mnt/s/a.txt", "hello")
	first.kill()
	s.mount("--owner nobody mnt")
	s.wantMounts("mnt", 1)
	owner.sh("cat mnt/s/a.txt", "hello")
}

func TestOwnerMistakes(t *testing.T) {
	t.Parallel()
	s := newSite(t, openConfig)
	owner := s.as("nobody")
	s.exits(2, "fencefs mount --daemon --owner no-such-account mnt", "there is no account")
	s.exits(2, "fencefs mount --daemon --owner 4294967295 mnt", "there is no account")
	owner.exits(1, "fencefs mount --daemon --owner daemon mnt", "only root")

	s.sh("chmod 755 data; chmod 666 fencefs.toml")
	s.sh(fmt.Sprintf("fencefs mount --daemon --owner %d mnt", owner.credential.Uid), "can reach the storage folder", "can write the configuration")
	owner.sh("cat mnt/s/a.txt", "hello")
}

// The namespace gets a /dev/fuse of its own, open to all as it is on a desktop.
func TestUnprivilegedMount(t *testing.T) {
	s := newSite(t, openConfig+denySecret)
	user := s.as("nobody").credential
	_, err := exec.LookPath("fusermount3")
	need(t, "fusermount3", err)
	s.tmpfs("dev", "64k")
	need(t, "the right to make a device", s.command("mknod -m 666 dev/fuse c 10 229 && : <dev/fuse").Run())
	s.write("user.sh", `
		fencefs mount --daemon mnt 2>first; cat first
		cp mnt/s/a.txt mnt/s/b.txt; cmp data/a.txt data/b.txt
		if cat mnt/s/secret.txt; then exit 1; fi
		fencefs why

		kill -KILL "$(sed -n 's/.*(process \([0-9]*\),.*/\1/p' first)"
		while ls mnt >/dev/null; do sleep 0.01; done
		fencefs mount --daemon mnt
		test "$(grep -c " $PWD/mnt " /proc/mounts)" = 1
		rm mnt/s/b.txt
		fencefs unmount mnt
		rmdir mnt

		fencefs mount mnt & server=$!
		until test -e mnt/s; do sleep 0.01; done
		exec 3<mnt/s/a.txt
		kill -TERM $server; wait $server
		rmdir mnt

		TMPDIR=$PWD fencefs demo`)
	s.isolated(fmt.Sprintf(`mount --bind dev/fuse /dev/fuse
		chown -R %[1]d data fencefs.toml; chown %[1]d .
		setpriv --reuid %[1]d --regid %[2]d --clear-groups sh -ex user.sh`, user.Uid, user.Gid),
		"passthrough off", `denied by rule 1 "top secret"`, "alice's view is mounted on")
}
