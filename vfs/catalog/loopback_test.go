package catalog_test

import (
	"testing"

	"github.com/fencefs/fencefs/vfs/catalog"
	"github.com/fencefs/fencefs/vfs/internal/loopback"
)

// Package loopback depends on package catalog, whose own tests therefore cannot import it.
func init() {
	catalog.StartPostgres = func(t testing.TB) catalog.Server {
		s := loopback.Postgres(t)
		t.Setenv("PGPASSWORD", s.Password)
		return catalog.Server{
			URL: s.URL, Address: s.Address, Stop: s.Stop, Start: s.Start,
			NewWire: func(t testing.TB) (catalog.Wire, string) {
				wire := loopback.NewWire(t, s.Address)
				return wire, wire.Address
			},
		}
	}
}
