// Package watch tells when a file has changed and its writer is done with it.
//
// The first half of a configuration is often valid, and lacks only the rules
// that deny. So a file counts as whole only if it stood still while it was read
// and, on Linux, nobody had it open for writing.
//
// It polls. Unlike inotify, that follows a file which is replaced by a rename, or
// reached through links that change, and it works on network file systems.
package watch
