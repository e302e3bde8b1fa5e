// Package driver is the contract between package vfs and a storage.
//
// A driver decides nothing and never follows a symbolic link: it acts on the very
// path that vfs judged, or fails with ELOOP. That is what keeps a decision true
// while other processes change the storage. [For] fits any afero.Fs to the contract.
package driver
