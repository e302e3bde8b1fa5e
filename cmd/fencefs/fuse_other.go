//go:build !linux && !darwin

package main

import (
	"runtime"

	"github.com/fencefs/fencefs/vfs"
)

func noFUSE() error {
	return failed("fencefs cannot mount on %s", runtime.GOOS).with("use ls, cat, put, cp, mv, rm and mkdir, or the Go library")
}

func (a *app) mount(mountRequest) error { return noFUSE() }

func unmount(string) error { return noFUSE() }

func latestRefusals(string) ([]vfs.Event, error) { return nil, noFUSE() }

func mountHere(string, *vfs.FS) (func() error, error) { return nil, noFUSE() }
