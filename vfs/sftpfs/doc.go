// Package sftpfs is the storage driver for a folder on an SFTP server.
//
// SFTP names files by path, and the server follows every link in one. So the driver
// looks at each folder on the way before it acts, and again after it has opened a
// file. That holds against the users of this process. It does not hold against
// someone who can put links into the folder by another way.
//
// Writes are sent in the background: an error can come as late as Sync or Close. A
// lost connection is made anew by the next call, but files that were open on it fail.
package sftpfs
