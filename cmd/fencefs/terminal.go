package main

import (
	"fmt"
	"io"
	"os"

	"github.com/mattn/go-isatty"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
)

// terminal is standard output or error. It keeps the first failed write, so
// that a report which was cut short does not end in success.
type terminal struct {
	to  io.Writer
	err error
}

// Write passes data on as it is.
func (t *terminal) Write(data []byte) (int, error) {
	n, err := t.to.Write(data)
	if t.err == nil {
		t.err = err
	}
	return n, err
}

// interactive tells whether this is a real terminal, and not a file or a pipe.
func (t *terminal) interactive() bool {
	file, ok := t.to.(*os.File)
	return ok && isatty.IsTerminal(file.Fd())
}

// line prints exactly one line, whatever the arguments hold.
func (t *terminal) line(format string, args ...any) {
	_, _ = io.WriteString(t, plain.Line(fmt.Sprintf(format, args...))+"\n") // Write keeps the error
}

func printJSON[T any](t *terminal, report T) error {
	data, err := plain.JSON(report)
	if err == nil {
		_, err = t.Write(data)
	}
	return err
}

// listed makes an empty list [] in JSON, not null.
func listed[T any](list []T) []T {
	if list == nil {
		return []T{}
	}
	return list
}
