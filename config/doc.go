// Package config turns a TOML file into a policy and opened storages.
//
//	cfg, err := config.Load("fencefs.toml")
//	sys, err := cfg.Open()
//	alice, err := sys.As("alice")
//
// A configuration is taken whole or not at all. Whatever is not understood is an
// error with file and line, because a misspelt deny that is skipped is a grant.
// The file itself, the catalog and the credentials for servers are out of every
// user's reach, even inside a local storage. The file holds no secret.
//
// docs/configuration.md lists the keys. To do without TOML, give a [policy.Spec]
// to [vfs.New].
//
// Later releases keep what this package exports, as package vfs describes.
package config
