//go:build !(darwin || dragonfly || freebsd || netbsd || openbsd)

package vfs

import "syscall"

// The flags are those of Linux.
const (
	errNoAttribute = syscall.ENODATA
	xattrCreate    = 1
	xattrReplace   = 2
)
