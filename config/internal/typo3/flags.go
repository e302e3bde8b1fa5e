package typo3

import (
	"iter"
	"slices"
	"strings"
)

// flags is a set of TYPO3's file permissions.
type flags uint16

const (
	addFile flags = 1 << iota
	readFile
	writeFile
	copyFile
	moveFile
	renameFile
	deleteFile
	addFolder
	readFolder
	writeFolder
	copyFolder
	moveFolder
	renameFolder
	deleteFolder
	recursiveDelete
	replaceFile // the only one that is no right in fencefs

	allFlags = replaceFile | (replaceFile - 1)
)

// flagNames is in the order of the constants.
var flagNames = []string{
	"addFile", "readFile", "writeFile", "copyFile", "moveFile", "renameFile", "deleteFile",
	"addFolder", "readFolder", "writeFolder", "copyFolder", "moveFolder", "renameFolder",
	"deleteFolder", "recursivedeleteFolder", "replaceFile",
}

// flagNamed returns no flag for a name that TYPO3 does not know, letter for letter.
func flagNamed(name string) flags {
	if i := slices.Index(flagNames, name); i >= 0 {
		return 1 << i
	}
	return 0
}

func (f flags) has(want flags) bool { return f&want == want }

func (f flags) each() iter.Seq2[string, flags] {
	return func(yield func(string, flags) bool) {
		for i, name := range flagNames {
			if f.has(1<<i) && !yield(name, 1<<i) {
				return
			}
		}
	}
}

func (f flags) names() (names []string) {
	for name := range f.each() {
		names = append(names, name)
	}
	return names
}

func (f flags) String() string { return strings.Join(f.names(), ", ") }

// table turns the flags that it names on or off, and leaves the others.
type table struct{ named, granted flags }

func (t table) over(base flags) flags { return base&^t.named | t.granted }
