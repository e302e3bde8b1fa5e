package driver

import (
	"crypto/rand"
	"os"
	"runtime"
	"slices"

	"golang.org/x/text/unicode/norm"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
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
	names := rootNames(d)
	foldsCase := probeByReading(d, names, swapCase, runtime.GOOS == "darwin" || runtime.GOOS == "windows")
	return foldOf(foldsCase, probeByReading(d, names, swapForm, foldsCase || runtime.GOOS == "darwin"))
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
	stem := engine.ReservedPrefix + rand.Text()
	name := stem + "a\u00e9"
	file, _, err := d.Open(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return "", false
	}
	_ = file.Close()
	defer func() { _ = d.Unlink(name) }()
	return foldOf(exists(d, stem+"A\u00e9"), exists(d, stem+"ae\u0301")), exists(d, name)
}

func rootNames(d Driver) (names []string) {
	root, _, err := d.Open(".", os.O_RDONLY, 0)
	if err != nil {
		return nil
	}
	defer func() { _ = root.Close() }()
	entries, _ := root.List()
	for _, e := range entries {
		names = append(names, e.Name)
	}
	return names
}

// probeByReading looks for one of names under another spelling. If none of them
// has one, it returns guess.
func probeByReading(d Driver, names []string, respell func(string) string, guess bool) bool {
	for _, name := range names {
		if other := respell(name); other != name {
			return !slices.Contains(names, other) && exists(d, other)
		}
	}
	return guess
}

func swapCase(name string) string {
	swapped := []byte(name)
	for i, b := range swapped {
		if lower := b | 0x20; 'a' <= lower && lower <= 'z' {
			swapped[i] ^= 0x20
		}
	}
	return string(swapped)
}

func swapForm(name string) string {
	if decomposed := norm.NFD.String(name); decomposed != name {
		return decomposed
	}
	return norm.NFC.String(name)
}

func exists(d Driver, name string) bool {
	_, err := d.Lstat(name)
	return err == nil
}
