// Package fstab reads the arguments that mount(8) gives a helper:
//
//	mount.fencefs CONFIG DIR [-sfnv] [-o OPTIONS] [-t TYPE]
//
// Options meant for mount or systemd are passed over. An unknown one is an error,
// because a misspelt ro or root= would give more access than was meant.
package fstab
