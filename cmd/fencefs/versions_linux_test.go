package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"
	"unicode"

	"github.com/fencefs/fencefs/vfs"
)

const (
	versionsConfig = `storages.s = { path = "data", versions = 2 }
users.admin.admin = true
users.carl = { mounts = ["/s"], permissions.default.level = "contribute" }
users.mona = { mounts = ["/s"], permissions.default.level = "manage" }
`
	vimSave = "vim -u NONE -i NONE -N -es -c 'set backupcopy=no writebackup backupskip=' -c '%d' -c 'normal ivim' -c wq"
)

// onVersionedMounts runs a test with passthrough and without. It is the test that calls mount.
func onVersionedMounts(t *testing.T, test func(s *site, mount func(user string))) {
	t.Parallel()
	withAndWithoutPassthrough(t, func(s *site, flags string) {
		s.write("fencefs.toml", versionsConfig)
		test(s, func(user string) { s.mount(flags + " --as " + user + " mnt") })
	})
}

func (s *site) needTools(tools ...string) {
	s.Helper()
	for _, tool := range tools {
		_, err := exec.LookPath(tool)
		need(s.T, tool, err)
	}
}

// wantVersions demands exactly these old contents, oldest first.
func (s *site) wantVersions(name string, want ...string) {
	s.Helper()
	var versions []vfs.Version
	s.must(json.Unmarshal([]byte(s.sh("fencefs --as admin versions list --json "+name)), &versions))
	var got []string
	for _, v := range versions {
		got = append(got, s.sh(fmt.Sprintf("fencefs --as admin versions cat %s %d", name, v.Number)))
	}
	if fmt.Sprintf("%q", got) != fmt.Sprintf("%q", want) {
		s.Errorf("the versions of %s are %q, want %q", name, got, want)
	}
}

// scribble changes a file through a shared mapping alone, after closing it.
func (s *site) scribble(name string) {
	s.Helper()
	file, err := os.OpenFile(s.path(name), os.O_RDWR, 0)
	s.must(err)
	mapped, err := syscall.Mmap(int(file.Fd()), 0, 1, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_SHARED)
	s.must(err)
	s.must(file.Close())
	mapped[0]++
	s.must(syscall.Munmap(mapped))
}

func TestOneRestoreUndoesAContributorWhoRuinsATree(t *testing.T) {
	ruins := []string{
		`truncate -s 0 "$f"; truncate -s 9 "$f"`,
		`echo ruined >"$f"`,
		`dd if=/dev/urandom of="$f" bs=4 count=3 conv=notrunc status=none`,
		`sed -i s/^/x/ "$f"`,
		vimSave + ` "$f"`,
		`echo moved >"$f.new"; mv "$f.new" "$f"`,
		`fallocate --punch-hole --length 4096 "$f"; fallocate --length 20000 "$f"`,
		"mmap",
	}
	onVersionedMounts(t, func(s *site, mount func(string)) {
		s.needTools("vim", "fallocate")
		folders := []string{"t", "t/sub", "t/sub/deep"}
		name := func(i int) string { return fmt.Sprintf("%s/file%d", folders[i%len(folders)], i) }
		s.sh("mkdir -p data/t/sub/deep")
		for i := range ruins {
			s.write("data/"+name(i), strings.Repeat(name(i)+"\n", 1000))
		}
		mount("carl")
		s.sh("echo wanted >>mnt/s/t/file0; cp -R data/t before")
		at := time.Now().Format(time.RFC3339Nano)

		// Every file meets every tool, and each tool is the first for one file.
		for round := range ruins {
			for i := range ruins {
				if file, ruin := "mnt/s/"+name(i), ruins[(i+round)%len(ruins)]; ruin == "mmap" {
					s.scribble(file)
				} else {
					s.sh("f=" + file + "; " + ruin)
				}
			}
		}
		if differing := s.exits(1, "diff -rq before data/t"); strings.Count(differing, " differ\n") != len(ruins) {
			s.Fatalf("not all is ruined:\n%s", differing)
		}
		s.sh("echo outside >mnt/s/a.txt")
		s.exits(1, "fencefs --as carl versions delete /s/t/file0 1", "deleteFile")
		s.sh("fencefs --as carl versions restore /s/t --at "+at, fmt.Sprintf("files restored: %d, failed: 0", len(ruins)))
		s.sh("diff -r before data/t; cat data/a.txt", "outside")
		s.eventually("the mount to show the restored tree", func() bool { return s.command("diff -r before mnt/s/t").Run() == nil })
	})
}

func TestOneRestoreUndoesMovesOverOtherFiles(t *testing.T) {
	for _, user := range []string{"carl", "mona"} {
		t.Run(user, func(t *testing.T) {
			onVersionedMounts(t, func(s *site, mount func(string)) {
				s.sh("mkdir data/t; for f in a b c d e; do echo $f >data/t/$f; done")
				mount(user)
				at := time.Now().Format(time.RFC3339Nano)
				s.sh("cd mnt/s/t; mv a b; mv b c; echo ruined >c; mv d d~; echo ruined >d; echo ruined >d~; mv e f; echo ruined >f; echo ruined >e")
				s.sh("fencefs --as mona versions restore /s/t --at " + at)
				s.sh("cd data/t; grep . *", "a:a\nb:b\nc:c\nd:d\n", "f:e\n")
			})
		})
	}
}

func TestARestoreSetsAsideWhatAContributorCannotDelete(t *testing.T) {
	onVersionedMounts(t, func(s *site, mount func(string)) {
		mount("carl")
		at := time.Now().Format(time.RFC3339Nano)
		s.sh("cd mnt/s; mv a.txt secret.txt; echo later >a.txt")
		s.sh("fencefs --as carl versions restore /s --at "+at, "moved what stood at /s/a.txt to /s/a_01.txt\n")
		s.sh("cd data; grep . *", "a.txt:hello\n", "a_01.txt:later\n", "secret.txt:secret\n")
	})
}

func TestAWritingSessionMakesOneVersion(t *testing.T) {
	onVersionedMounts(t, func(s *site, mount func(string)) {
		s.needTools("vim")
		mount("carl")
		s.sh("for i in 1 2 3; do echo $i; done >mnt/s/a.txt")
		s.sh("printf abc | dd of=mnt/s/a.txt bs=1 conv=notrunc,fsync status=none")
		s.sh("sed -i s/abc/sed/ mnt/s/a.txt")
		s.sh(vimSave + " mnt/s/a.txt")
		s.scribble("mnt/s/a.txt")
		s.sh("truncate -s 1 mnt/s/a.txt")
		s.wantVersions("/s/a.txt", "hello\n", "1\n2\n3\n", "abc\n3\n", "sed\n3\n", "vim\n", "wim\n")
		s.sh("fencefs --as admin versions list /s", "no deleted files")
	})
}

func TestNoVersionForScratchFilesOrAnOpenThatChangesNothing(t *testing.T) {
	onVersionedMounts(t, func(s *site, mount func(string)) {
		mount("carl")
		s.sh("cd mnt/s; cat a.txt; : >>a.txt; : <>a.txt; touch a.txt; for i in 1 2 3; do echo $i; done >new.txt")
		s.sh("cd mnt/s; echo 1 >.a.txt.swp; echo 2 >.a.txt.swp; truncate -s 0 .a.txt.swp; rm .a.txt.swp")
		// The kernel tells of a close after close(2) has returned.
		s.eventually("no old content on the disk", func() bool { return s.sh("find data -path '*/.fencefs-versions/*' -type f -name '[0-9]*'") == "" })
		s.wantVersions("/s/a.txt")
		s.wantVersions("/s/new.txt")
		s.sh("fencefs --as admin versions list /s", "no deleted files")
		s.sh("echo changed >mnt/s/a.txt; fencefs --as admin versions list /s/a.txt | grep '^1 '")
	})
}

func TestAFullDiskRefusesTheWriteAndLeavesTheFileWhole(t *testing.T) {
	onVersionedMounts(t, func(s *site, mount func(string)) {
		s.tmpfs("data", "1m")
		s.sh("head -c 400000 /dev/urandom >before; cp before data/big; head -c 500000 /dev/zero >data/ballast")
		mount("carl")
		const overwrite = "printf x | dd of=mnt/s/big conv=notrunc"
		for _, write := range []string{overwrite, "truncate -s 5 mnt/s/big", "echo x | tee -a mnt/s/big"} {
			s.exits(1, write, "No space left")
			s.sh("cmp before data/big; cmp before mnt/s/big")
		}
		s.wantVersions("/s/big")
		s.sh(`test -z "$(find data/.fencefs-* -type f -size +8 2>/dev/null)"`)
		s.sh("rm data/ballast; " + overwrite + "; fencefs --as carl versions cat /s/big | cmp before -")
	})
}

func TestOldContentIsUnreachableThroughAnyPath(t *testing.T) {
	onVersionedMounts(t, func(s *site, mount func(string)) {
		mount("admin")
		s.sh("echo new >mnt/s/secret.txt")
		kept := strings.TrimSpace(s.sh("cd data; grep -rlx secret .fencefs-versions"))
		s.sh("ln -s " + kept + " data/file; ln -s .fencefs-versions data/folder")
		s.env = append(s.env, "kept="+kept)
		for _, try := range []string{
			"cat mnt/s/$kept", "echo x >mnt/s/$kept", "rm mnt/s/$kept", "ln mnt/s/$kept mnt/s/hard", "cat mnt/s/file", "ls mnt/s/folder/",
			"ls mnt/s/.fencefs-versions", "mv mnt/s/.fencefs-versions mnt/s/x", "mv -T mnt/s/a.txt mnt/s/.fencefs-versions",
			"ls -a mnt/s | grep fencefs", "grep -Rx secret mnt | grep secret",
			"fencefs --as admin cat /s/$kept", "fencefs --as admin cat /s/file", "fencefs --as admin cp /s/$kept /s/copy",
			"fencefs --as admin versions cat /s/$kept", "fencefs --as admin rm -r /s/.fencefs-versions",
			"fencefs --as admin find /s | grep fencefs-", "fencefs --as admin zip /s - | grep fencefs-",
		} {
			if output, err := s.command(try).CombinedOutput(); err == nil {
				s.Errorf("%s works: %s", try, output)
			}
		}
		s.sh("mv mnt/s/secret.txt mnt/s/moved.txt; echo other >mnt/s/secret.txt")
		s.wantVersions("/s/moved.txt", "secret\n")
		s.wantVersions("/s/secret.txt")
	})
}

func TestRecoveryByHandAsTheManualSays(t *testing.T) {
	manual, err := os.ReadFile("../../docs/versions.md")
	if err != nil {
		t.Fatal(err)
	}
	_, script, _ := strings.Cut(string(manual), "## Recovery by hand")
	_, script, _ = strings.Cut(script, "```sh\n")
	script, _, _ = strings.Cut(script, "```")
	onVersionedMounts(t, func(s *site, mount func(string)) {
		s.sh("mkdir data/team; echo first >data/team/plan.md")
		mount("mona")
		s.sh("cd mnt/s; echo other >a.txt; echo second >team/plan.md; rm team/plan.md")
		s.sh("fencefs unmount mnt")
		s.sh("rm -f fencefs.db*; cd data\n" + script)
		if got := s.sh("cat data/recovered/*"); got != "first\nsecond\n" {
			s.Errorf("recovered %q", got)
		}
	})
}

func TestVersionReportsKeepNamesAsText(t *testing.T) {
	t.Parallel()
	const name = "a\x1b[2J\n\u202e%s"
	s := newSite(t, versionsConfig+`users."e\u202eve".admin = true`)
	s.write("data/"+name, "x")
	s.env = append(s.env, "file=/s/"+name, "user=e\u202eve")
	output := s.sh(`f() { fencefs --as "$user" "$@"; }; f rm "$file"
		for json in "" --json; do f versions list /s $json; f versions list "$file" $json; done
		f versions cat "$file" 9 || f versions restore /s --at 2001-01-01`, `of "/s/a\x1b[2J\n\u202e%s"`, `by "e\u202eve"`)
	if strings.ContainsFunc(output, func(r rune) bool { return r != '\n' && !unicode.IsPrint(r) }) {
		t.Errorf("unprintable characters in %q", output)
	}
}
