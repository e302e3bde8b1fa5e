// Package policy describes who may do what, and the answers that follow from it.
//
// A [Spec] is a whole policy as plain data. Write one in Go and give it to vfs.New, or
// let package config read one from TOML. A spec that cannot be used gives [Problems].
//
// The [Rights] that a user holds at a path are found in five steps: the switches of the
// [Storage], the administrator flag, mounts, each [Rule] in order, and the permission
// tables. Paths have the form /STORAGE/folder/file. A view's Check method returns a
// [Decision], with a [Reason] for each thing that the operation needs.
//
// # Compatibility
//
// Later releases keep what this package exports, and may add to it: name the fields in
// struct literals. The wording of messages may change. Package policy/engine, which does
// the deciding, carries no such promise.
package policy
