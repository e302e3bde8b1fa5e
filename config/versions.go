package config

import (
	"math"
	"strconv"
	"time"
)

// maxVersions fits an int everywhere.
const maxVersions = 1_000_000

var ageUnits = map[byte]time.Duration{'d': 24 * time.Hour, 'h': time.Hour, 'm': time.Minute, 's': time.Second}

func decodeVersions(v value) int {
	const expected = "a whole number, such as 10"
	if _, fraction := v.raw.(float64); fraction {
		v.fail("expected %s, with no point or exponent", expected)
		return 0
	}
	count, _ := as[int64](v, expected)
	if count < 0 || count > maxVersions {
		v.fail("the number of versions must be from 1 to %d, or 0 to keep none", maxVersions)
		return 0
	}
	return int(count)
}

// decodeAge returns nil if the key is not written.
func decodeAge(v value) *time.Duration {
	text, ok := as[string](v, `an age in quotes, such as "30d", "12h" or "0"`)
	if !ok {
		return nil
	}
	if age, ok := parseAge(text); ok {
		return &age
	}
	v.fail(`this is not an age; write "0", or a whole number with d, h, m (minutes) or s, such as "30d", of at most 292 years`)
	return nil
}

func parseAge(text string) (age time.Duration, ok bool) {
	if last := len(text) - 1; last > 0 && ageUnits[text[last]] != 0 {
		unit := ageUnits[text[last]]
		if n, err := strconv.ParseUint(text[:last], 10, 63); err == nil && n <= uint64(math.MaxInt64/unit) {
			return time.Duration(n) * unit, true
		}
	}
	return 0, text == "0"
}

func (s *survey) checkRetention() {
	for _, name := range sortedKeys(s.spec.Storages) {
		if storage := s.spec.Storages[name]; storage.Versions == 0 && storage.VersionsMinAge != nil {
			s.warn(key{"storages", name, "versions_min_age"}, "this storage keeps no versions, so the age has no effect; add versions = 10, or remove the key")
		}
	}
}
