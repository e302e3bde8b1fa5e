// Package remote keeps a server that has stopped answering from holding up its callers.
//
// A driver runs each call through a [Gate]. The gate tries a call again a few times,
// and once a server has proved unreachable it fails calls at once until a probe gets through.
package remote
