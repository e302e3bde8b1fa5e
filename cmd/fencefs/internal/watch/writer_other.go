//go:build !linux

package watch

import "io/fs"

// Only Linux has leases. Elsewhere a file that stands still counts as whole.
func hasWriter(string) bool { return false }

func sameChangeTime(_, _ fs.FileInfo) bool { return true }
