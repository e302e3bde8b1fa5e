// Package fusefs serves one user's view as a FUSE mount, on Linux and macOS.
//
// It decides nothing. Each request of the kernel becomes a call on the view, by
// path, so the mount allows exactly what the library allows.
//
// The kernel names files by node, and this package keeps one node for each path
// that the kernel has looked up. Two paths to one file are two nodes, so neither
// can borrow the other's rights. The kernel caches names and attributes for one
// second, but asks at every open and every change.
//
// Elsewhere than on a local disk, close(2) stores what has changed and reports a failure.
// A rename holds up requests for its own storage only, and a move between storages only
// those for what it moves.
//
// Where the process may (as root, on Linux 6.9 or later), an open local file is
// handed to the kernel, which then reads and writes it without this process.
//
// A process that uses its own mount can deadlock if it starts a child there or
// maps a file from it, because the Go runtime cannot pause those calls.
//
// Later releases keep what this package exports, as package vfs describes.
package fusefs
