package config

import (
	"strings"
	"testing"
	"time"
)

const memoryStorage = "[storages.m]\ndriver = 'memory'\n"

func TestRetentionReachesThePolicy(t *testing.T) {
	const day = 24 * time.Hour
	for line, want := range map[string]time.Duration{
		"":                             30 * day,
		"versions_min_age = '0'":       0,
		"versions_min_age = '0d'":      0,
		"versions_min_age = '45s'":     45 * time.Second,
		"versions_min_age = '90m'":     90 * time.Minute,
		"versions_min_age = '12h'":     12 * time.Hour,
		"versions_min_age = '7d'":      7 * day,
		"versions_min_age = '106751d'": 106751 * day,
	} {
		c := mustParse(t, memoryStorage+"versions = 3\n"+line)
		if count, age := c.policy.Retention("m"); count != 3 || age != want {
			t.Errorf("%q: %d versions for %v, want 3 for %v", line, count, age, want)
		}
	}
}

func TestBadRetentionStopsTheLoad(t *testing.T) {
	problems := map[string]string{
		"versions = -1":         "versions: the number of versions must be from 1 to 1000000",
		"versions = 4294967296": "versions: the number of versions must be from 1 to 1000000",
		"versions = 2.5":        "versions: expected a whole number, such as 10, with no point",
		"versions = true":       "versions: expected a whole number, such as 10, found a boolean",
		"versions_min_age = 30": "versions_min_age: expected an age in quotes",
		"metadata = 'yes'":      "metadata: expected true or false",
	}
	for _, age := range []string{"", "d", "30", "-1d", "+1d", "1.5d", "1M", "1y", "1d12h", "30 d", "106752d", "99999999999999999999s"} {
		problems["versions_min_age = '"+age+"'"] = "versions_min_age: this is not an age"
	}
	for line, want := range problems {
		_, err := parse("f.toml", memoryStorage+line, "/srv")
		wantProblem(t, err, "f.toml:3: storages.m."+want)
	}
}

func TestVersionsAndMetadataUseTheCatalog(t *testing.T) {
	for line, want := range map[string]bool{"versions = 1": true, "versions = 0": false, "metadata = true": true, "metadata = false": false} {
		if got := mustParse(t, memoryStorage+line).UsesCatalog(); got != want {
			t.Errorf("%q: UsesCatalog is %v", line, got)
		}
	}
}

func TestAnAgeWithoutVersionsIsAWarning(t *testing.T) {
	for line, want := range map[string]bool{"": true, "versions = 0": true, "versions = 1": false} {
		found := mustParse(t, memoryStorage+"versions_min_age = '1d'\n"+line).Warnings()
		if warned := len(found) == 1 && strings.Contains(found[0].Message, "keeps no versions"); warned != want {
			t.Errorf("%q: the warnings are %v", line, found)
		}
	}
}
