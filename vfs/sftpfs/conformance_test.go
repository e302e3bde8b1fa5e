//go:build unix

package sftpfs

import (
	"testing"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/vfs/internal/driver"
	"github.com/fencefs/fencefs/vfs/internal/loopback"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

// The suite's hundreds of storages share one session, as logins would be most of its cost.
func TestConformance(t *testing.T) {
	server := loopback.SSH(t)
	shared := siteWith(t, optionsFor(server, "/")).conn()
	vfstest.Conformance(t, vfstest.Backend{Remote: true, OnDisk: true, MakesLinks: true, Open: func(dir string) (afero.Fs, error) {
		opened, err := New(optionsFor(server, dir))
		if err == nil {
			own := *shared
			own.root = dir
			driver.For(opened).(*storage).lend(&own)
		}
		return opened, err
	}})
}

// lend gives a server a connection that it will not close.
func (s *server) lend(c *connection) {
	s.users.Add(1)
	s.latest = &attempt{done: make(chan struct{}), conn: c}
	close(s.latest.done)
}
