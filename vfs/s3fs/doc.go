// Package s3fs is the storage driver for a bucket of Amazon S3, or of a server that
// speaks its protocol.
//
// A file is the object with its path as the key, so other programs can use the bucket
// too. A folder is a key prefix, with or without an empty object that ends in a slash.
//
// An object can only be replaced whole. What is written therefore goes to a spool file
// on this machine, and is stored by Sync or Close. If that fails, they say so, the old
// object stands, and the spool file is kept. A rename is a copy on the server and then a
// delete. There are no links and no extended attributes.
package s3fs
