// Package logfile appends lines to a file that can be rotated, and that a full
// disk does not garble.
package logfile
