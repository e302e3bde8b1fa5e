// Package tomltext writes TOML for people to read and edit. Whatever a key, a
// string or a comment holds stays inside it, and cannot disturb a terminal.
package tomltext
