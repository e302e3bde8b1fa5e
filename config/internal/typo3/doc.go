// Package typo3 turns a TYPO3 site's backend file permissions into a configuration.
//
// The two systems combine groups differently, so records are not translated one by
// one. The import first works out what TYPO3 gives each user (standing.go), and takes
// away what would let fencefs do more with the same flags (narrow.go). It then writes
// the groups, and gives each user whatever makes the result come out as that
// (layout.go). docs/import.md lists the differences that remain.
package typo3
