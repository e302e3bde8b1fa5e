package main

import (
	"errors"
	"os/exec"
	"strings"
	"testing"
	"unicode"

	"golang.org/x/sys/unix"
)

const metaConfig = `storages.s = { path = "data", metadata = true }
users.alice = { mounts = ["/s"], permissions.default.level = "manage" }
users.viewer = { mounts = ["/s"], permissions.default.level = "view" }
users.writer = { mounts = ["/s"], permissions.default = { level = "manage", writeMetadata = false } }
`

// newTaggedSite gives a.txt the tag red, the field k=v and a comment.
func newTaggedSite(t *testing.T, tools ...string) *site {
	t.Helper()
	for _, tool := range tools {
		_, err := exec.LookPath(tool)
		need(t, tool, err)
	}
	s := newSite(t, metaConfig)
	s.sh(`meta() { fencefs --as alice meta "$@"; }; meta tag /s/a.txt red; meta set /s/a.txt k=v; meta comment add /s/a.txt remark`)
	return s
}

const showTagged = "fencefs --as alice meta show --json /s/a.txt"

func TestMetadataIsExtendedAttributesOnAMount(t *testing.T) {
	t.Parallel()
	s := newTaggedSite(t, "getfattr", "setfattr")
	need(t, "extended attributes", unix.Setxattr(s.path("data/a.txt"), "user.fencefs.field.real", []byte("on disk"), 0))
	s.mount("--as alice mnt")
	s.mount("--as viewer seen")
	s.sh("setfattr -n user.fencefs.tags -v 'red, blue' mnt/s/a.txt; setfattr -n user.fencefs.field.year -v 2026 mnt/s/a.txt")
	s.sh("setfattr -x user.fencefs.field.k mnt/s/a.txt; setfattr -n user.own -v 1 mnt/s/a.txt")
	s.exits(1, "setfattr -n user.fencefs.tags -v mine seen/s/a.txt", "Permission denied")
	s.exits(1, "setfattr -x user.fencefs.tags seen/s/a.txt", "Permission denied")
	s.exits(1, "setfattr -n user.fencefs.tags -v 0xff mnt/s/a.txt", "Invalid argument")
	s.exits(1, "getfattr -n user.fencefs.field.real mnt/s/a.txt", "No such attribute")
	if err := unix.Setxattr(s.path("mnt/s/a.txt"), "user.fencefs.tags", []byte("x"), unix.XATTR_CREATE); !errors.Is(err, unix.EEXIST) {
		t.Errorf("XATTR_CREATE gave %v", err)
	}
	s.sh("getfattr -d seen/s/a.txt", "a.txt\n"+`user.fencefs.field.year="2026"`+"\n"+`user.fencefs.tags="blue,red"`+"\n"+`user.own="1"`+"\n\n")
	s.sh("getfattr -d data/a.txt", "a.txt\n"+`user.fencefs.field.real="on disk"`+"\n"+`user.own="1"`+"\n\n")
	s.sh(showTagged, `"tags":["blue","red"],"fields":{"year":"2026"}`)

	s.sh("cp --preserve=xattr mnt/s/a.txt mnt/s/copy; mv mnt/s/copy mnt/s/moved; rm mnt/s/a.txt; echo new >mnt/s/a.txt")
	s.sh(`test "$(fencefs --as viewer find --tag blue)" = /s/moved`)
}

func TestMetadataOutlastsASafeSave(t *testing.T) {
	t.Parallel()
	const vim = "vim -u NONE -i NONE -N -es -c s/hello/saved/ -c 'set writebackup backupskip= backupcopy="
	for name, save := range map[string]string{
		"sed":          "sed -i s/hello/saved/ mnt/s/a.txt",
		"vim renaming": vim + "no' -c wq mnt/s/a.txt",
		"vim copying":  vim + "yes' -c wq mnt/s/a.txt",
		"rsync":        "rsync -I new mnt/s/a.txt",
	} {
		for _, user := range []string{"alice", "writer"} {
			t.Run(name+"/"+user, func(t *testing.T) {
				t.Parallel()
				s := newTaggedSite(t, strings.Fields(save)[0])
				s.write("new", "saved\n")
				s.mount("--as " + user + " mnt")
				s.sh(save+"; cat data/a.txt", "saved")
				s.sh(showTagged, `"tags":["red"],"fields":{"k":"v"}`, `"text":"remark"`)
			})
		}
	}
}

func TestMetadataArrivesWithRsync(t *testing.T) {
	t.Parallel()
	s := newTaggedSite(t, "rsync")
	s.write("new", "saved\n")
	need(t, "extended attributes", unix.Setxattr(s.path("new"), "user.fencefs.tags", []byte("blue"), 0))
	s.mount("--as writer barred")
	s.exits(23, "rsync -IX new barred/s/a.txt", "Permission denied")
	s.sh(showTagged, `"tags":["red"]`)
	s.mount("--as alice mnt")
	s.sh("rsync -IX new mnt/s/a.txt; rsync -X new mnt/s/b.txt")
	s.sh(showTagged, `"tags":["blue"],"fields":{"k":"v"}`, `"text":"remark"`)
	s.sh("fencefs --as alice find --tag blue", "/s/a.txt\n/s/b.txt\n")
}

func TestMetadataStaysTextOnTheTerminal(t *testing.T) {
	t.Parallel()
	s := newTaggedSite(t)
	s.write("text", "a\x1b[2J\r\u202e\ntag       forged")
	s.sh(`fencefs --as alice meta set /s/a.txt "k=$(cat text)"; fencefs --as alice meta comment add /s/a.txt "$(cat text)"`)
	for _, format := range []string{"", " --json"} {
		out := s.sh("fencefs --as alice meta show /s/a.txt"+format, "forged")
		if strings.Contains(out, "\ntag       forged") || strings.ContainsFunc(out, func(r rune) bool { return r != '\n' && !unicode.IsPrint(r) }) {
			t.Errorf("printed %q", out)
		}
	}
}
