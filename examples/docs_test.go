package examples

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/fencefs/fencefs/config"
)

var (
	tomlBlock = regexp.MustCompile("(?s)```toml\n(.*?)```")
	pageLink  = regexp.MustCompile(`\]\(([^):#]*)(#[^)]*)?\)`)
	heading   = regexp.MustCompile(`(?m)^#+ (.*)`)
	unspoken  = regexp.MustCompile(`[^\w -]`)
)

func page(t *testing.T, file string) string {
	t.Helper()
	text, err := os.ReadFile(file)
	must(t, err)
	return string(text)
}

func TestRecipesPassTheirOwnTests(t *testing.T) {
	ran := 0
	for _, block := range tomlBlock.FindAllStringSubmatch(page(t, "../README.md")+page(t, "../docs/recipes.md"), -1) {
		file := filepath.Join(t.TempDir(), "fencefs.toml")
		must(t, os.WriteFile(file, []byte(block[1]), 0o644))
		cfg, err := config.Load(file)
		must(t, err)
		results, err := cfg.TestEmpty()
		must(t, err)
		for _, r := range results {
			if ran++; !r.Passed {
				t.Errorf("%s as %s should be %s: %s %s", r.Request, r.User, r.Expect, r.Decision, r.Error)
			}
		}
	}
	if ran == 0 {
		t.Error("found no tests")
	}
}

func TestLinksInTheDocsLeadSomewhere(t *testing.T) {
	files, err := filepath.Glob("../docs/*.md")
	must(t, err)
	for _, file := range append(files, "../README.md", "README.md") {
		for _, link := range pageLink.FindAllStringSubmatch(page(t, file), -1) {
			target := file
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(file), link[1])
			}
			if _, err := os.Stat(target); err != nil || link[2] != "" && !hasHeading(page(t, target), link[2][1:]) {
				t.Errorf("%s links to %s%s, which is not there", file, link[1], link[2])
			}
		}
	}
}

func hasHeading(text, anchor string) bool {
	for _, h := range heading.FindAllStringSubmatch(text, -1) {
		if strings.ReplaceAll(unspoken.ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-") == anchor {
			return true
		}
	}
	return false
}
