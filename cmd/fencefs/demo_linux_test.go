package main

import "testing"

var demoOutput = []string{
	"allowed  list /media: brand team\n",
	`allowed  read /media/team/notes.txt: "Launch on Monday."`,
	"allowed  write /media/team/draft.txt",
	"allowed  move /media/team/draft.txt",
	"allowed  delete /media/team/plan.txt",
	"refused  delete /media/team/contracts/lease.txt: permission denied",
	`denied by rule 1 "contracts are kept" (fencefs.toml:9)`,
	"refused  write /media/brand/logo.svg",
	"the mount /media/brand is read-only",
	"refused  move /media/team/notes.txt",
	"set moveFile = true in users.alice",
	"refused  read /media/payroll/salaries.csv: no such file",
	"outside every mount of alice",
	"fencefs init",
}

// rmdir proves that the demo has left nothing behind.
const tidyDemo = "mkdir tmp; TMPDIR=$PWD/tmp fencefs demo; rmdir tmp"

func TestDemo(t *testing.T) {
	t.Parallel()
	s := newSite(t, "")
	s.contains(s.sh(tidyDemo, "alice's view is mounted on"), demoOutput...)
	s.sh("mkdir tmp; TMPDIR=$PWD/tmp fencefs demo | true; rmdir tmp")
}

func TestWithoutFUSE(t *testing.T) {
	s := newSite(t, openConfig)
	output := s.isolated(`mount -t tmpfs none /dev; mknod -m 666 /dev/null c 1 3
		fencefs mount mnt || echo "status $?"; test ! -e mnt
		fencefs why || true
		`+tidyDemo, "status 1", "without FUSE, use", "no fencefs mount answers", "FUSE is not available here")
	s.contains(output, demoOutput...)
}
