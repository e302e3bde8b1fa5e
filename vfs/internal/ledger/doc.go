// Package ledger keeps one process's copy of the records true: to the catalog that
// all processes share, and to the storages that the records describe.
//
// A storage and a database cannot change in one transaction. So a change that
// matters is announced as an [Intent], then made, then recorded, all under a lock
// that spans processes. Whoever meets an intent waits for that lock, and finishes
// the work if its author has died. No decision is made while an intent stands.
//
// An intent on a remote storage, or on one that does not answer, is [Parked] instead.
// It then holds up only the storages that it concerns, and whoever needs one of those
// finishes it.
package ledger
