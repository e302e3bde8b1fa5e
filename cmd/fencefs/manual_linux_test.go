package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spf13/pflag"
)

// typeset returns pages as a terminal shows them. A warning fails the test.
func typeset(t *testing.T, source string) string {
	t.Helper()
	_, err := exec.LookPath("groff")
	need(t, "groff", err)
	var warnings strings.Builder
	cmd := exec.Command("groff", "-man", "-ww", "-Tutf8", "-P-cbou")
	cmd.Stdin, cmd.Stderr = strings.NewReader(source), &warnings
	output, err := cmd.Output()
	if err != nil || warnings.Len() > 0 {
		t.Fatalf("%v: %s", err, &warnings)
	}
	return string(output)
}

func TestManualHoldsEveryCommandAndKey(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	succeed(t, "", "manual", "../../docs", dir)
	files, _ := filepath.Glob(filepath.Join(dir, "*", "*"))
	var sources []byte
	for _, file := range files {
		source, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		sources = append(sources, source...)
	}
	pages := strings.Split(typeset(t, string(sources)), "\nNAME\n")[1:]
	holds := func(file string, phrases ...string) {
		t.Helper()
		at := slices.Index(files, filepath.Join(dir, file))
		if at < 0 || len(pages) != len(files) {
			t.Fatalf("%s is not among the %d pages of %q", file, len(pages), files)
		}
		page := pages[at]
		for _, phrase := range phrases {
			if !strings.Contains(page, phrase) {
				t.Errorf("%s lacks %q", file, phrase)
			}
		}
	}
	var listed []string
	for _, top := range membersOf(new(app).rootCommand()) {
		listed = append(listed, "fencefs-"+top.Name()+"(1)")
		var phrases []string
		for _, cmd := range append(descendantsOf(top), top) {
			phrases = append(phrases, strings.SplitAfter(cmd.Example+"\n", "\n")...)
			cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
				if !flag.Hidden {
					phrases = append(phrases, "--"+flag.Name)
				}
			})
		}
		holds("man1/fencefs-"+top.Name()+".1", phrases...)
	}
	holds("man1/fencefs.1", listed...)
	holds("man5/fencefs.toml.5", "\n[[rules]]\n", `applies (default: "all")`, "[storages.media]\n")
	holds("man8/mount.fencefs.8", "/mnt/alice fencefs as=alice", "allow_other")
}

func TestManualKeepsLayoutAndSigns(t *testing.T) {
	t.Parallel()
	p := newManPage("x", 5, "A page")
	p.markdown("# Title\n\n.so [a `[b]`](c.md) and `[d](e)` **f** é\n\n```\n.TH  'a' \\n ~^`\n\n'b\n```\n\n| key | is |\n|---|---|\n| `a\\|b` | one |\n| longer | two |\n\n- an\n  item\n")
	p.help("Filled\ntext.\n  kept   apart\n  in     columns")
	var lines []string
	for line := range strings.Lines(typeset(t, string(p.source(time.Unix(0, 0))))) {
		lines = append(lines, strings.TrimSpace(line))
	}
	page := strings.Join(lines, "\n")
	for _, want := range []string{
		"\n.so a [b] and [d](e) f é\n", "\n.TH  'a' \\n ~^`\n\n'b\n", "\nkey     is\na|b     one\nlonger  two\n", " an item\n",
		"\nFilled text.\n\nkept   apart\nin     columns\n", "1970-01-01",
	} {
		if !strings.Contains(page, want) {
			t.Errorf("no %q in:\n%s", want, page)
		}
	}
}

func TestPackage(t *testing.T) {
	t.Parallel()
	_, err := exec.LookPath("dpkg-deb")
	need(t, "dpkg-deb", err)
	dir := t.TempDir()
	cmd := exec.Command("bash", "-ec", `../../packaging/build "$1"; cd "$1"; dpkg-deb -R fencefs_0~unknown_*.deb root
		cd root; md5sum --quiet -c DEBIAN/md5sums; cmp usr/bin/fencefs "$BINARY"`, "-", dir)
	cmd.Env = append(os.Environ(), "BINARY="+program, "VERSION=", "MAINTAINER=A B <c@example.org>", "DPKG_DEB_COMPRESSOR_TYPE=none", noExitDelay)
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	for file, phrase := range map[string]string{
		"DEBIAN/control":                                   "\nMaintainer: A B <c@example.org>\n",
		"DEBIAN/conffiles":                                 "/etc/logrotate.d/fencefs\n",
		"etc/logrotate.d/fencefs":                          "/var/log/fencefs/",
		"lib/systemd/system/fencefs@.service":              "\nExecStart=/usr/bin/fencefs mount ",
		"usr/share/bash-completion/completions/fencefs":    bashCompletion,
		"usr/share/zsh/vendor-completions/_fencefs":        zshCompletion,
		"usr/share/fish/vendor_completions.d/fencefs.fish": fishCompletion,
		"usr/share/man/man1/fencefs-mount.1.gz":            "\x1f\x8b",
		"usr/share/man/man8/mount.fuse.fencefs.8.gz":       "\x1f\x8b",
		"usr/share/doc/fencefs/docs/install.md":            "is not published",
		"usr/share/doc/fencefs/copyright":                  "== github.com/hanwen/go-fuse/v2@",
	} {
		if content, err := os.ReadFile(filepath.Join(dir, "root", file)); !strings.Contains(string(content), phrase) {
			t.Errorf("%s lacks %.40q (%v)", file, phrase, err)
		}
	}
	for _, helper := range []string{"mount.fencefs", "mount.fuse.fencefs"} {
		if target, err := os.Readlink(filepath.Join(dir, "root/sbin", helper)); target != "/usr/bin/fencefs" {
			t.Errorf("%s leads to %q (%v)", helper, target, err)
		}
	}
}
