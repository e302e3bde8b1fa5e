// Package plain keeps other people's text, such as file names, from acting on a
// terminal, a log, a shell or a TOML file.
package plain
