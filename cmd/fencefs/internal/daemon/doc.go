// Package daemon tells whoever started a server that it is ready: a parent that
// waits in the foreground, or systemd.
//
// Go cannot fork, so [Start] runs the program again. Until it is ready, the child
// reports through a pipe, and the parent passes its words and exit status on.
package daemon
