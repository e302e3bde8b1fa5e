//go:build unix

package sftpfs

import (
	"testing"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/vfs/internal/loopback"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

func TestConformance(t *testing.T) {
	server := loopback.SSH(t)
	vfstest.Conformance(t, vfstest.Backend{OnDisk: true, MakesLinks: true, Open: func(dir string) (afero.Fs, error) {
		return New(Options{Host: server.Address, User: server.User, KeyFile: server.KeyFile, HostKey: server.HostKey, Path: dir})
	}})
}
