//go:build unix

package config

import (
	"errors"
	"syscall"
	"testing"
)

func TestLoadDoesNotWaitOnAPipe(t *testing.T) {
	enterSite(t)
	must(t, syscall.Mkfifo("pipe", 0o600))
	if _, err := Load("pipe"); !errors.Is(err, errNotRegular) {
		t.Error(err)
	}
}
