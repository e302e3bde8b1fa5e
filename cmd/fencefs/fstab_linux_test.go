package main

import (
	"fmt"
	"os"
	"testing"
)

func TestMountHelper(t *testing.T) {
	t.Parallel()
	s := newSite(t, openConfig)
	s.must(os.Symlink(program, s.path("mount.fencefs")))
	const helper = "env -i " + noExitDelay + " ./mount.fencefs fencefs.toml mnt "

	s.sh(helper + "-f -o as=alice")
	s.exits(2, helper+"-o rot=/s", `unknown option "rot=/s"`)
	s.exits(2, helper+"-o as=bob", `"bob"`)
	s.wantMounts("mnt", 0)

	if output := s.sh(helper + "-n -o defaults,nofail,_netdev,x-systemd.automount,rw,as=alice,root=/s,audit=audit"); output != "" {
		t.Errorf("the helper prints %q", output)
	}
	s.sh("ls mnt; rm mnt/a.txt; fencefs unmount mnt", "secret.txt")
	s.event("audit", "deleteFile", "/s/a.txt")
}

// mount(8) looks for helpers in /sbin, so the namespace gets one of its own.
func TestFstabLine(t *testing.T) {
	s := newSite(t, openConfig)
	owner := s.as("nobody").credential
	s.write("fstab", fmt.Sprintf("%s %s fencefs defaults,nofail,_netdev,x-systemd.automount,ro,as=alice,owner=nobody 0 0\n",
		s.path("fencefs.toml"), s.path("mnt")))
	s.isolated(fmt.Sprintf(`mkdir sbin mnt; ln -s %s sbin/mount.fencefs; mount --bind sbin /sbin
		trap 'umount --lazy mnt || true' EXIT
		mount --fstab fstab --all
		mount --fstab fstab --all
		test "$(grep -c " $PWD/mnt " /proc/mounts)" = 1
		setpriv --reuid %d --regid %d --clear-groups sh -c 'cat mnt/s/a.txt; ! rm -f mnt/s/a.txt'
		umount mnt; rmdir mnt`, program, owner.Uid, owner.Gid), "hello", "Read-only file system")
}
