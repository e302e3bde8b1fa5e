// Package engine decides what a user may do with a path, and says why.
//
// It is for fencefs's own packages, and any release may change it. It would be
// internal if Go let vfs import policy/internal. Other programs describe a policy
// with package policy, and ask a view of package vfs.
//
// It does no I/O and reads no clock. [New] checks a [policy.Spec] and compiles it into
// an immutable [Policy]; [Policy.User] and [Policy.Identify] give a [Subject], which
// answers a [Request].
//
// Every answer comes from one evaluator, which finds the rights held at a path
// in five steps: the storage's switches, the administrator flag, mounts, rules
// in order, and permission tables. [Subject.Allows] runs it silently and
// [Subject.Decide] runs it taking notes, so the two cannot disagree.
//
// Paths have the form /STORAGE/folder/file. They must be clean and free of
// symbolic links; a path that is not clean is refused. Package vfs sees to both.
package engine
