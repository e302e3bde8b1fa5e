// Fencefs confines a user to what a TOML file grants them, on a FUSE mount or
// one operation at a time, and explains every refusal.
//
// Start with "fencefs demo" for a tour, or "fencefs init DIR" for a folder of
// your own. Called as mount.fencefs, it is the mount helper for /etc/fstab.
//
// The exit status is 0 for done or allowed, 1 for refused or failed, and 2 for
// bad usage or a bad configuration.
package main
