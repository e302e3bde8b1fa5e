package driver

import (
	"crypto/rand"
	"os"
	"runtime"
	"slices"
	"strings"

	"github.com/fencefs/fencefs/policy"
)

// Exact is a driver that may know, without a probe, that it folds no names.
type Exact interface{ ExactNames() bool }

// Folding finds out which spellings a storage treats as one name. It makes and
// removes one empty file if it has to and mayWrite allows it.
func Folding(d Driver, mayWrite bool) policy.Fold {
	if exact, ok := d.(Exact); ok && exact.ExactNames() {
		return policy.FoldNone
	}
	if mayWrite {
		if fold, ok := probeByWriting(d); ok {
			return fold
		}
	}
	foldsCase, sure := probeByReading(d)
	if !sure {
		foldsCase = runtime.GOOS == "darwin" || runtime.GOOS == "windows"
	}
	return foldOf(foldsCase, foldsCase || runtime.GOOS == "darwin")
}

func foldOf(foldsCase, foldsUnicode bool) policy.Fold {
	switch {
	case foldsCase && foldsUnicode:
		return policy.FoldBoth
	case foldsCase:
		return policy.FoldCase
	case foldsUnicode:
		return policy.FoldUnicode
	}
	return policy.FoldNone
}

func probeByWriting(d Driver) (policy.Fold, bool) {
	stem := policy.ReservedPrefix + rand.Text()
	name := stem + "a\u00e9"
	file, _, err := d.Open(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return "", false
	}
	_ = file.Close()
	defer func() { _ = d.Unlink(name) }()
	return foldOf(exists(d, stem+"A\u00e9"), exists(d, stem+"ae\u0301")), exists(d, name)
}

func probeByReading(d Driver) (foldsCase, sure bool) {
	root, _, err := d.Open(".", os.O_RDONLY, 0)
	if err != nil {
		return false, false
	}
	defer func() { _ = root.Close() }()
	entries, _ := root.List()
	for _, e := range entries {
		if other := strings.Map(swapCase, e.Name); other != e.Name {
			listed := slices.ContainsFunc(entries, func(e Entry) bool { return e.Name == other })
			return !listed && exists(d, other), true
		}
	}
	return false, false
}

func swapCase(r rune) rune {
	if lower := r | 0x20; 'a' <= lower && lower <= 'z' {
		return r ^ 0x20
	}
	return r
}

func exists(d Driver, name string) bool {
	_, err := d.Lstat(name)
	return err == nil
}
