// Package hostpath tells where a path on the host leads, and by which way.
//
// It uses readlink alone. Unlike stat, that sends no request to a file system
// about its own root, so it works on a mount point whose server is dead or stuck.
package hostpath
