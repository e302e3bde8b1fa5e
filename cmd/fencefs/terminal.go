package main

import (
	"fmt"
	"io"
	"log"
	"os"
	"strings"
	"sync"

	"github.com/mattn/go-isatty"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
)

// terminal is standard output or error. It keeps the first failed write, so
// that a report which was cut short does not end in success.
type terminal struct {
	to      io.Writer
	mu      sync.Mutex // storages log from goroutines of their own
	err     error
	midLine bool
}

// Write passes data on as it is.
func (t *terminal) Write(data []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(data) > 0 {
		t.midLine = data[len(data)-1] != '\n' && data[len(data)-1] != '\r'
	}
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

// notice prints a message that may come while progress is shown.
func (t *terminal) notice(message string) {
	t.mu.Lock()
	midLine := t.midLine
	t.mu.Unlock()
	if midLine {
		t.line("")
	}
	t.line("fencefs: %s", message)
}

// logTo returns a logger that hands each message to say.
func logTo(say func(message string)) *log.Logger { return log.New(listener(say), "", 0) }

type listener func(message string)

func (say listener) Write(message []byte) (int, error) {
	say(strings.TrimSuffix(string(message), "\n"))
	return len(message), nil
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
