//go:build !unix

package driver

import (
	"io/fs"
	"path/filepath"
	"regexp"
)

// Open flags that this system does not have.
const (
	NoFollow   = 0
	OnlyFolder = 0
)

func addSystemFacts(*Info, fs.FileInfo) {}

// Windows reads these as another name: streams, backslashes, trailing dots and
// spaces, and 8.3 short names.
var aliases = regexp.MustCompile(`[:\\]|[. ](/|$)|~[0-9]+(\.[^./]{0,3})?(/|$)`)

func unambiguous(name string) bool {
	return name == "." || filepath.IsLocal(name) && !aliases.MatchString(name)
}
