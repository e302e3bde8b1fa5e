// Package vfstest holds what the tests of package vfs and of its drivers share.
//
// A [Site] is a system on fresh storages that a test can also reach from behind,
// to see what really changed. A driver joins the conformance suite with one call
// to [Conformance].
//
// A tree is written one entry to a line: "s/a/" is a folder, "s/a/f=text" a file,
// "s/a/f" a file that holds its own path, and "s/l => a/f" a symbolic link.
package vfstest
