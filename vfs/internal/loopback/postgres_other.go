//go:build !linux

package loopback

import (
	"errors"
	"syscall"
)

func unprivileged() *syscall.SysProcAttr { return nil }

func giveAway(string) error { return errors.ErrUnsupported }
