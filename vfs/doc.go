// Package vfs is the guarded file system: one user's view of a set of storages,
// as an afero.Fs.
//
// A [System] holds a policy and the storages. [System.As] and [System.For] return
// an [FS], in which paths read /STORAGE/folder/file. Every method takes the same
// three steps: clean the path and resolve its links, ask the policy, then act on
// exactly that path through a driver that follows no link.
//
// Errors are a [*fs.PathError] or [*os.LinkError] around a bare errno. A refusal
// is EACCES, or ENOENT when reading what the user may not know of. The reason is
// not in the error: ask [FS.Check], or set a hook with [System.SetAudit] or
// [FS.WithRefusalHook].
//
// # Compatibility
//
// Later releases keep what this package exports, and may add to it: name the fields in
// struct literals. The same holds for its subpackages, and for policy, config and fusefs.
// The wording of messages and reasons may change. docs/embedding.md has the whole promise.
package vfs
