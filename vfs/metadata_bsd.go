//go:build darwin || dragonfly || freebsd || netbsd || openbsd

package vfs

import "syscall"

// The flags are those of macOS.
const (
	errNoAttribute = syscall.ENOATTR
	xattrCreate    = 2
	xattrReplace   = 4
)
