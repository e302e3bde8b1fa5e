// Package rows reads one exported database table, as mysql, psql, sqlite3,
// phpMyAdmin and spreadsheets save it: JSON, or cells separated by commas,
// semicolons or tabs below a header.
//
// Column names are compared without letter case, spaces, hyphens and
// underscores. Every error is a [policy.Problems] with file and line. Where a
// file can be read in two ways, it is refused, since a skipped row may be a ban.
package rows
