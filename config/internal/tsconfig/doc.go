// Package tsconfig reads the part of TYPO3's TSconfig whose effect can be known
// without a running site: assignments, blocks, copies, unsets and imports.
//
// [Parse] turns one text into a [Script], and a [Tree] takes scripts in order, so
// that the last assignment wins. Both read as TYPO3 12 and later do, and no more
// leniently: what TYPO3 skips is skipped and listed. What depends on the request or
// on the version of TYPO3 is an error, because a skipped line can be a restriction.
package tsconfig
