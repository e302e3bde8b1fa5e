package main

import (
	"path/filepath"
	"strings"
	"testing"
)

// The export has nested groups, TSconfig for one storage, and users who differ only in the order of their groups.
func TestAnImportedTYPO3SiteMounts(t *testing.T) {
	s := newSite(t, "")
	export, err := filepath.Abs(filepath.Join("testdata", "typo3"))
	s.must(err)
	s.env = append(s.env, "EXPORT="+export)
	s.sh(`mkdir -p public/press archive public/fileadmin/brand public/fileadmin/team/uploads public/fileadmin/board public/fileadmin/büro
		fencefs import typo3 "$EXPORT" --site-root public > fencefs.toml`, "is_public is not carried over")
	// Each line prints its name if the operation goes through, and the storage shows that it did.
	const tries = `
		for folder in public/press archive public/fileadmin/brand public/fileadmin/team public/fileadmin/board public/fileadmin/büro; do
			echo old > $folder/f; echo old > $folder/x.php; rm -f $folder/new
		done
		try() { if (eval "$2") > /dev/null 2>&1; then eval "$3"; printf '%s ' $1; elif eval "$3"; then exit 1; fi; }
		for name in fileadmin/brand fileadmin/team fileadmin/board fileadmin/büro press archive; do
			real=public/$name; [ $name != archive ] || real=archive
			printf '%s: ' $name
			cat mnt/$name/f > /dev/null 2>&1 && printf 'read '
			cat mnt/$name/x.php > /dev/null 2>&1 && printf 'php '
			try write "echo more >> mnt/$name/f" "grep -q more $real/f"
			try add "echo new > mnt/$name/new" "test -e $real/new"
			try delete "rm mnt/$name/f" "test ! -e $real/f"
			echo
		done`
	const all, none = "read write add delete ", ""
	report := func(brand, team, board, office, press, archive string) string {
		return "fileadmin/brand: " + brand + "\nfileadmin/team: " + team + "\nfileadmin/board: " + board +
			"\nfileadmin/büro: " + office + "\npress: " + press + "\narchive: " + archive + "\n"
	}
	if output := s.sh("fencefs validate 2>&1"); strings.Contains(output, "warning:") {
		t.Error(output)
	}
	for user, want := range map[string]string{
		"root":  report(all, all, all, all, all, "read "),
		"alice": report("read ", all, none, none, "read add delete ", "read "),
		"bob":   report("read ", "read write add ", none, none, "read add delete ", "read "),
		"carol": report("read ", all, none, none, "read add delete ", "read "),
		"dave":  report("read ", all, none, none, all, "read "),
		"zoë":   report(none, none, none, all, none, none),
		"grace": report(none, none, none, none, none, none),
	} {
		server := s.mount("mnt --as " + user)
		if got := s.sh(tries); got != want {
			t.Errorf("%s can\n%swant\n%s", user, got, want)
		}
		s.sh("fencefs unmount mnt")
		server.exits(0)
	}
	s.exits(2, "fencefs mount mnt --as frank", "unknown user")
	s.sh("mkdir -p public/press/old/inner && touch public/press/old/inner/f")
	s.exits(1, "fencefs rm -r /press/old --as alice", "recursivedeleteFolder")
	s.sh("test -e public/press/old/inner/f && fencefs rm -r /press/old --as dave && test ! -e public/press/old")
}
