//go:build linux

package fusefs_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fencefs/fencefs/policy"
)

const vim = `vim -u NONE -i NONE -N -es --cmd "set $1" -c '%s/old/new/' -c wq f`

func TestVim(t *testing.T) {
	needTools(t, "vim")
	// backupskip would turn backups off in a temporary folder.
	const safely = "backupskip= updatecount=1 writebackup backupcopy="
	for name, c := range map[string]struct {
		rights   policy.Rights
		settings string
	}{
		"neither rename nor delete": {saving, safely + "auto"},
		"backup by copy":            {saving, safely + "yes"},
		"backup by rename":          {saving | policy.RenameFile, safely + "no"},
		"in place":                  {looking | policy.WriteFile, "nowritebackup noswapfile"},
	} {
		t.Run(name, func(t *testing.T) {
			bothWays(t, func(_ *testing.T, mount mounter) {
				s := mount(granting(c.rights), files{"f": "old\n"})
				s.run(vim, c.settings)
				s.wantStored(files{"f": "new\n"})
			})
		})
	}
	bothWays(t, func(_ *testing.T, mount mounter) {
		mount(granting(looking|adding), files{"f": "old\n"}).wantRefused(vim, safely+"auto")
	})
}

func TestSed(t *testing.T) {
	needTools(t, "sed")
	bothWays(t, func(t *testing.T, mount mounter) {
		s := mount(granting(saving), files{"f": "old\n"})
		s.wantOutput("sed -i s/old/new/ f", "")
		s.wantStored(files{"f": "new\n"})

		for missing, rights := range map[string]policy.Rights{"writeFile": looking | adding, "addFile": looking | policy.WriteFile} {
			s = mount(granting(rights), files{"f": "old\n"})
			s.wantRefused("sed -i s/old/new/ f")
			if !strings.Contains(s.refusals(), missing+" on ") {
				t.Errorf("no refusal names %s: %s", missing, s.refusals())
			}
		}
	})
}

func TestRsync(t *testing.T) {
	needTools(t, "rsync")
	bothWays(t, func(t *testing.T, mount mounter) {
		want := files{"empty": "", "d/": "", "d/f": "first"}
		source := want.writeTo(t, t.TempDir())
		s := mount(granting(saving|policy.AddFolder), nil)
		s.wantOutput(`rsync -a "$1/" .`, "", source)
		s.wantStored(want)
		for _, flag := range []string{"-a", "--inplace"} {
			want["d/f"] += flag
			s.wantOutput(`rsync -a $2 "$1/" .`, "", want.writeTo(t, source), flag)
			s.wantStored(want)
		}
		s.wantOutput(`rsync -ai "$1/" .`, "", source) // times and modes arrived too

		s = mount(granting(looking|adding), files{"d/f": "kept"})
		s.wantRefused(`rsync "$1/d/f" d/`, source)
		s.wantRefused(`rsync --inplace "$1/d/f" d/`, source)
	})
}

func TestDropBox(t *testing.T) {
	needTools(t, "cp", "rsync")
	bothWays(t, func(t *testing.T, mount mounter) {
		source := files{"a": "1", "b": "2", "c": "3", "d": ""}.writeTo(t, t.TempDir())
		s := mount(granting(adding), files{"drop/theirs": "secret"})
		s.wantOutput(`cp "$1/a" drop/; cp -p "$1/b" drop/; rsync -pt "$1/c" "$1/d" drop/`, "", source)
		s.wantStored(files{"drop/": "", "drop/theirs": "secret", "drop/a": "1", "drop/b": "2", "drop/c": "3", "drop/d": ""})
		for _, script := range []string{
			"ls drop", "cat drop/theirs", "cat drop/a", "cat drop/c", "rm -f drop/a", "mv drop/a drop/z",
			`cp "$1/b" drop/a`, `cp -f "$1/b" drop/a`, `rsync -I "$1/b" drop/a`, "echo more >> drop/a",
		} {
			s.wantRefused(script, source)
		}
	})
}

func TestTarAndCopyKeepModesAndTimes(t *testing.T) {
	needTools(t, "tar", "cp")
	const survey = `find . -mindepth 1 ! -type l -printf '%p %m %TY\n' | sort`
	bothWays(t, func(t *testing.T, mount mounter) {
		source := files{"d/f": "content", "run": "#!/bin/sh\necho ran"}.writeTo(t, t.TempDir())
		s := mount(granting(saving|policy.AddFolder), files{"tar/": "", "cp/": ""})
		want := s.run(`cd "$1"; ln -s d/f link; chmod 750 run d; touch -d 2001-02-03 run d/f d; `+survey, source)
		s.wantOutput(`tar -C "$1" -c . | tar -C tar -xp; cp -Rp "$1/." cp`, "", source)
		for _, copied := range []string{"tar", "cp"} {
			s.wantOutput(`diff -r "$1" $2; cd $2; `+survey, want, source, copied)
			s.wantOutput(`$1/run; cat $1/link`, "ran\ncontent", copied)
		}
		mount(granting(looking), nil).wantRefused(`tar -C "$1" -c . | tar -x`, source)
	})
}

func TestGit(t *testing.T) {
	needTools(t, "git")
	const commitTwice = `for n in 1 2; do echo $n >> f; git add f; git commit -qm $n; done; `
	bothWays(t, func(t *testing.T, mount mounter) {
		origin := files{"f": "0\n", "d/g": "g"}.writeTo(t, t.TempDir())
		s := mount(granting(everything), nil)
		s.run(`cd "$1"; git init -q; git add .; git commit -qm 0`, origin)
		s.wantOutput(`git clone -q "file://$1" r; cd r; `+commitTwice+
			`git gc -q; git fsck; git status --short; find . -name '*.lock'; git rev-list --count HEAD`, "3", origin)

		// Scratch files carry a day's commits without the right to delete or rename.
		must(t, s.sys.Reload(granting(saving|policy.AddFolder), nil))
		s.wantOutput(`cd r; `+commitTwice+`git fsck; find . -name '*.lock' -o -name 'tmp_*'; git rev-list --count HEAD`, "5")

		must(t, s.sys.Reload(granting(looking), nil))
		s.wantRefused(`cd r; git commit --allow-empty -m refused`)
		s.wantOutput(`cd r; git fsck; git rev-list --count HEAD`, "5")
	})
}

func TestSQLite(t *testing.T) {
	needTools(t, "sqlite3")
	for _, journal := range []string{"wal", "delete"} {
		t.Run(journal, func(t *testing.T) {
			bothWays(t, func(t *testing.T, mount mounter) {
				s := mount(granting(saving), nil)
				s.wantOutput(`sqlite3 db "pragma journal_mode=$1; create table t(n)"`, journal, journal)
				s.wantOutput(`write() { seq 60 | sed 's/.*/insert into t values(&);/' | sqlite3 -bail -cmd '.timeout 60000' db; }
					write & other=$!; write; wait $other
					sqlite3 db 'pragma integrity_check; select count(*) from t'; ls`, "ok\n120\ndb")
				must(t, s.sys.Reload(granting(looking), nil))
				s.wantRefused(`sqlite3 db 'delete from t'`)
			})
		})
	}
}

func TestGoBuild(t *testing.T) {
	needTools(t, "go")
	bothWays(t, func(_ *testing.T, mount mounter) {
		s := mount(granting(saving|policy.DeleteFile), files{
			"go.mod":  "module hello\n",
			"main.go": "package main\n\nfunc main() { println(\"old\") }\n",
		})
		s.wantOutput("go build -buildvcs=false; ./hello; sed -i s/old/new/ main.go; go build -buildvcs=false; ./hello", "old\nnew")
	})
}

func TestOfficeLockAndSave(t *testing.T) {
	bothWays(t, func(t *testing.T, mount mounter) {
		s := mount(granting(saving), files{"f.odt": "old"})
		lock, err := os.OpenFile(s.at(".~lock.f.odt#"), os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o644)
		must(t, err)
		_, err = lock.WriteString("u")
		must(t, err)
		must(t, lock.Close())
		s.wantOutput("cat '.~lock.f.odt#'", "u")
		must(t, os.WriteFile(s.at("lu1.tmp"), []byte("new"), 0o600))
		must(t, os.Rename(s.at("lu1.tmp"), s.at("f.odt")))
		must(t, os.Remove(s.at(".~lock.f.odt#")))
		s.wantStored(files{"f.odt": "new"})

		must(t, os.WriteFile(filepath.Join(s.disk, ".~lock.f.odt#"), []byte("another"), 0o644))
		s.wantRefused("rm -f '.~lock.f.odt#'")
	})
}

func TestOfficeLockWhereDotFilesAreHidden(t *testing.T) {
	bothWays(t, func(t *testing.T, mount mounter) {
		hideAll := policy.Rule{Path: "/s", Match: []string{".*"}, Deny: []string{"manage"}}
		s := mount(granting(saving, hideAll), files{"f.odt": "old", ".env": "secret"})
		s.wantRefused("echo u > '.~lock.f.odt#'")

		hideOthers := hideAll
		hideOthers.Match = []string{".*", "!.~lock.*"}
		must(t, s.sys.Reload(granting(saving, hideOthers), nil))
		s.wantOutput("echo u > '.~lock.f.odt#'; printf new > lu1.tmp; mv lu1.tmp f.odt; rm '.~lock.f.odt#'; ls -A", "f.odt")
		s.wantStored(files{"f.odt": "new", ".env": "secret"})
	})
}
