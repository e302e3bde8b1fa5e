package config

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"

	"github.com/fencefs/fencefs/policy"
)

const cleanSite = `storages.m = { path = "data", read_only = false }
users.ann = { mounts = ["/m"], permissions.default = { level = "view", writeFile = true } }
[[rules]]
who = ["everyone"]
path = "/m/verträge"
deny = ["writeFile"]
[[rules]]
who = ["everyone"]
path = "/m"
match = ["résumé*"]
deny = ["view"]
`

func TestAFileAsPeopleSaveItDecidesAsTheCleanOne(t *testing.T) {
	crlf := strings.ReplaceAll(cleanSite, "\n", "\r\n")
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf)
	must(t, err)
	replaced := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(cleanSite) }
	for _, disk := range []norm.Form{norm.NFC, norm.NFD} {
		contract, resume := disk.String("verträge/a"), disk.String("résumé.txt")
		enterSite(t, "data/plain", "data/"+contract, "data/"+resume)
		for form, content := range map[string]string{
			"clean":            cleanSite,
			"BOM and CRLF":     "\ufeff" + crlf,
			"UTF-16":           wide,
			"CR":               replaced("\n", "\r"),
			"trailing slashes": replaced(`"data"`, `"data/"`, `"/m"`, `"/m/"`, `äge"`, `äge//"`),
			"letter case":      replaced("writeFile", "WRITEFILE", "view", "View"),
			"1 and 0":          replaced("true", "1", "false", "0"),
			"decomposed":       norm.NFD.String(cleanSite),
		} {
			sys, err := load(t, "f.toml", content).Open()
			must(t, err)
			ann, err := sys.As("ann")
			must(t, err)
			writable := func(name string) bool {
				decision, err := ann.Check(policy.WriteFile, "/m/"+name, "")
				return err == nil && decision.Allowed
			}
			got := [4]bool{writable("plain"), readable(ann, "/m/"+contract), writable(contract), readable(ann, "/m/"+resume)}
			if got != [4]bool{true, true, false, false} {
				t.Errorf("%s, with %+q on disk: got %v", form, contract, got)
			}
			must(t, sys.Close())
		}
	}
}

func TestInvisibleMistakesAreNamed(t *testing.T) {
	for line, want := range map[string]string{
		"users.a.admin =\u00a0true":                          "no-break or invisible space",
		"users.a.mounts = [“/m”]":                            "typographic quotes",
		"users.a.admin = True":                               "in lower case",
		"groups.'\u00e9' = {}\nusers.a.groups = ['e\u0301']": "in another Unicode form",
	} {
		if _, err := parse("f.toml", oneStorage+line, "/srv"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", line, err, want)
		}
	}
}
