// Package catalog keeps shares, owners and collections in an SQLite database that
// several processes on one host can use at once.
//
// Package config opens it when a policy needs one. A program that builds its own
// system gives the result of [Open] to [vfs.WithCatalog], and must keep [Files] out
// of every storage. docs/catalog.md describes the files and their backup.
package catalog
