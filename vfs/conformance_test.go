//go:build unix

package vfs_test

import (
	"testing"

	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

// Package localfs runs the same suite on both of its ways to open a path.
func TestConformance(t *testing.T) {
	recorded := localDisk
	recorded.Name, recorded.Recorded = "recorded", true
	for _, b := range []vfstest.Backend{vfstest.Memory, vfstest.BasePath, recorded} {
		t.Run(b.Name, func(t *testing.T) { vfstest.Conformance(t, b) })
	}
}
