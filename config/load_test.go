package config

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fencefs/fencefs/policy"
)

func TestLoadRefusesWhatIsNoConfigurationFile(t *testing.T) {
	enterSite(t, "folder/", "huge")
	must(t, os.Truncate("huge", maxFileBytes+1))
	for file, want := range map[string]error{"missing": fs.ErrNotExist, "folder": errNotRegular, "huge": errTooLarge} {
		if _, err := Load(file); !errors.Is(err, want) || !strings.Contains(err.Error(), file) {
			t.Errorf("%s: got %v, want %v", file, err, want)
		}
	}
}

func TestReasonsNameTheFileWithoutItsFolder(t *testing.T) {
	dir := enterSite(t, "etc/")
	sys, _ := openAsRoot(t, load(t, filepath.Join(dir, "etc", "site.toml"), rootUser+"users.ann.mounts = ['/m']\n"+aRule+"deny = ['readFile']"))
	ann, err := sys.As("ann")
	must(t, err)
	decision, err := ann.Check(policy.ReadFile, "/m/a", "")
	must(t, err)
	if text := decision.String(); decision.Allowed || !strings.Contains(text, "(site.toml:") {
		t.Error(text)
	}
}

func TestUsersAndLocalFolders(t *testing.T) {
	dir := enterSite(t, "etc/", "real/media/", "link => real")
	c := load(t, "etc/f.toml", `
users = { zoe = {}, ann = {} }
[storages]
a.path = "../link/media"
b = { path = "../link/gone/deep", online = false }
c.driver = "memory"
d.path = '`+filepath.Join(dir, "real", "media")+`'`)
	t.Chdir("real") // a relative path starts at the file, wherever the process goes
	want := []string{filepath.Join(dir, "real", "gone", "deep"), filepath.Join(dir, "real", "media")}
	if got := c.LocalFolders(); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if got := c.Users(); !slices.Equal(got, []string{"ann", "zoe"}) {
		t.Error(got)
	}
}

// The parser reads the zone when the process starts, so the test starts another.
func TestDatesIgnoreTheMachinesZone(t *testing.T) {
	const zone = "Pacific/Kiritimati"
	if os.Getenv("TZ") != zone {
		child := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), "TZ="+zone)
		if out, err := child.CombinedOutput(); err != nil {
			t.Errorf("%v\n%s", err, out)
		}
	}
	for written, want := range map[string]string{
		"2027-07-01":                "2027-07-01T00:00:00Z",
		"2027-07-01 09:30:00":       "2027-07-01T09:30:00Z",
		"2027-07-01T09:30:00Z":      "2027-07-01T09:30:00Z",
		"2027-07-01T09:30:00+14:00": "2027-06-30T19:30:00Z",
	} {
		if got := mustParse(t, aRule+"valid_until = "+written).spec.Rules[0].ValidUntil.Format(time.RFC3339); got != want {
			t.Errorf("%s is %s, want %s", written, got, want)
		}
	}
}

// BenchmarkLoad reports costs for each entry, a user or a rule. They stay level if loading is linear.
func BenchmarkLoad(b *testing.B) {
	for _, entries := range []int{1_000, 10_000, 100_000} {
		b.Run(fmt.Sprint(entries), func(b *testing.B) {
			var text strings.Builder
			text.WriteString(oneStorage + "groups.staff.mounts = ['/m/home/{user}']\n")
			for i := range entries / 2 {
				fmt.Fprintf(&text, "[users.u%d]\ngroups = ['staff']\nmounts = ['/m/p%[1]d']\n", i)
				fmt.Fprintf(&text, "[[rules]]\nwho = ['user:u%d', 'group:staff']\npath = '/m/p%[1]d/kept'\ndeny = ['deleteFile']\n", i)
			}
			file := filepath.Join(b.TempDir(), "f.toml")
			must(b, os.WriteFile(file, []byte(text.String()), 0o644))
			var c *Config
			var before, after runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&before)
			for b.Loop() {
				var err error
				c, err = Load(file)
				must(b, err)
			}
			runtime.GC()
			runtime.ReadMemStats(&after)
			runtime.KeepAlive(c)
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*entries), "ns/entry")
			b.ReportMetric(float64(after.TotalAlloc-before.TotalAlloc)/float64(b.N*entries), "allocated-B/entry")
			b.ReportMetric((float64(after.HeapAlloc)-float64(before.HeapAlloc))/float64(entries), "kept-B/entry")
		})
	}
}
