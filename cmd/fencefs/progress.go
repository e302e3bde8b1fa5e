package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/fencefs/fencefs/vfs"
)

const (
	// longOperation is how long an operation runs before it shows progress.
	longOperation  = 500 * time.Millisecond
	redrawInterval = 100 * time.Millisecond
)

// withProgress runs an operation. If that takes long and standard error is a
// terminal, one line there counts its bytes, and is wiped at the end.
func (w *workspace) withProgress(verb string, do func(*vfs.FS) error) error {
	if !w.stderr.interactive() {
		return do(w.view)
	}
	start := time.Now()
	m := &meter{to: w.stderr, verb: verb, start: start, due: start.Add(w.progressAfter)}
	defer m.wipe()
	return do(w.view.WithProgress(m.add))
}

type meter struct {
	to         *terminal
	verb       string
	start, due time.Time
	bytes      int64
	width      int // of the longest line so far
}

func (m *meter) add(bytes int64) {
	m.bytes += bytes
	now := time.Now()
	if now.Before(m.due) {
		return
	}
	m.due = now.Add(redrawInterval)
	seconds := max(now.Sub(m.start), time.Millisecond).Seconds()
	line := fmt.Sprintf("%s: %s, %s/s", m.verb, formatSize(float64(m.bytes)), formatSize(float64(m.bytes)/seconds))
	m.width = max(m.width, len(line))
	_, _ = fmt.Fprintf(m.to, "\r%-*s", m.width, line) // the operation matters more
}

func (m *meter) wipe() {
	if m.width > 0 {
		_, _ = fmt.Fprintf(m.to, "\r%s\r", strings.Repeat(" ", m.width))
	}
}
