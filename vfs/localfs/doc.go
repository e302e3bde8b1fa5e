// Package localfs is the storage driver for a folder on this machine.
//
// It never lets the kernel follow a symbolic link, so an operation lands on the
// path that was judged even while another process swaps a folder for a link. On
// Linux, openat2 guarantees that in one call. Where that call is missing or
// forbidden, and on other Unix systems, each folder is opened in turn with
// O_NOFOLLOW. On Windows the path is inspected first and used afterwards, which
// holds against fencefs's own users but not against other processes.
package localfs
