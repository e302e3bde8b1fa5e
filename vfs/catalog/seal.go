package catalog

import (
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

func seal(s ledger.Store) *vfs.Catalog { return (*vfs.Catalog)(ledger.Seal(s)) }

func unseal(c *vfs.Catalog) ledger.Store { return (*ledger.Sealed)(c).Store() }
