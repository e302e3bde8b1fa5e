// Package access shows who can do what: as text for a terminal, as JSON, and as
// one HTML page. It decides nothing; the rows come from [vfs.System.Access].
//
// Most cells of a large site are alike, so a [Report] keeps each different one once.
package access
