package fstab

import (
	"fmt"
	"strings"
	"testing"
)

func ExampleParse() {
	entry, err := Parse([]string{"/etc/fencefs.toml", "/mnt/alice", "-n", "-o", "ro,nofail,as=alice"})
	fmt.Println(entry.Config, entry.Dir, entry.Flags, err)
	// Output: /etc/fencefs.toml /mnt/alice [--read-only --as=alice] <nil>
}

func TestOptions(t *testing.T) {
	for args, want := range map[string]string{
		"-o defaults,nofail,_netdev,x-systemd.automount,noatime,user=bob,,comment=x": "",
		"-o owner,owner=alice":                     "--owner=alice",
		"-o ro -o rw,noexec":                       "--read-only --read-only=false --no-exec",
		`-o root="/s/a,b",x-note="c,ro"`:           "--root=/s/a,b",
		"-oaudit=/a=b,audit_reads,no-passthrough":  "--audit=/a=b --audit-reads --no-passthrough",
		"-snv -t fuse.fencefs -o unknown,as=--log": "--as=--log",
	} {
		entry, err := Parse(strings.Fields("c d " + args))
		if got := strings.Join(entry.Flags, " "); err != nil || got != want {
			t.Errorf("%s: got %q, %v; want %q", args, got, err, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	for args, want := range map[string]string{
		"c":                      "a mount point",
		"c d e":                  "a mount point",
		"c d -N 1":               "-N",
		"c d -o r0":              `unknown option "r0"`,
		"c d -o sync":            `unknown option "sync"`,
		"c d -o root=":           "needs a value",
		"c d -o ro=0":            "takes no value",
		`c d -o x-a="b,ro`:       "not closed",
		"c d -s -o remount":      "unmount and mount again",
		"c d -s -o allow_other,": "owner=ACCOUNT",
	} {
		if _, err := Parse(strings.Fields(args)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", args, err, want)
		}
	}
}
