// Package catalog keeps shares, owners and collections in a database that several
// processes use at once: SQLite on one host, or PostgreSQL for several.
//
// Package config opens it when a policy needs one. A program that builds its own
// system gives the result of [Open] or [OpenPostgres] to [vfs.WithCatalog], and must
// keep [Files], or PostgreSQL's password file, out of every storage. docs/catalog.md
// describes both, and their backup.
package catalog
