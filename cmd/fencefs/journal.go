//go:build linux || darwin

package main

import (
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/logfile"
	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/vfs"
)

// journal is all that a running mount writes down: its messages and the audit
// trail. It is safe for concurrent use.
type journal struct {
	messages io.Writer
	log      *logfile.File // nil if the messages go to standard error
	audit    *logfile.File // nil without --audit

	mu         sync.Mutex
	lost, gaps int // audit events: in the present run of failures, and before it
}

func openJournal(stderr io.Writer, logFile, auditFile string) (j *journal, err error) {
	j = &journal{messages: stderr}
	if logFile != "" {
		if j.log, err = logfile.Open(logFile); err != nil {
			return nil, failed("cannot open the log file %s: %v", plain.Name(logFile), cause(err))
		}
		j.messages = j.log
	}
	if auditFile != "" {
		if j.audit, err = logfile.Open(auditFile); err != nil {
			return nil, failed("cannot open the audit file %s: %v", plain.Name(auditFile), cause(err))
		}
	}
	return j, nil
}

// say logs exactly one line, whatever the arguments hold.
func (j *journal) say(format string, args ...any) {
	line := "fencefs: " + plain.Line(fmt.Sprintf(format, args...)) + "\n"
	if j.log != nil {
		line = time.Now().Format(time.RFC3339) + " " + line
	}
	_, _ = io.WriteString(j.messages, line) // there is nowhere left to complain
}

// tell logs a message of the FUSE server or of a storage.
func (j *journal) tell(message string) { j.say("%s", message) }

// record is the audit hook. It logs the start and the end of a run of failures.
func (j *journal) record(e vfs.Event) {
	line, err := plain.JSON(e)
	j.mu.Lock()
	defer j.mu.Unlock()
	if err == nil {
		_, err = j.audit.Write(line)
	}
	if err != nil {
		if j.lost++; j.lost == 1 {
			j.say("cannot write the audit file, so events are being lost: %v", cause(err))
		}
	} else if j.lost > 0 {
		j.say("the audit file works again; events lost: %d", j.lost)
		j.gaps, j.lost = j.gaps+j.lost, 0
	}
}

func (j *journal) reopen() {
	for _, file := range []*logfile.File{j.log, j.audit} {
		if file == nil {
			continue
		}
		if err := file.Reopen(); err != nil {
			j.say("cannot reopen, so writing on to the old file: %v", err)
		}
	}
}

// close fails if the audit trail is incomplete. The log stays open for the last words.
func (j *journal) close() error {
	if j.audit == nil {
		return nil
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	err := j.audit.Close()
	if lost := j.gaps + j.lost; lost > 0 {
		err = errors.Join(err, fmt.Errorf("the audit file is incomplete; events lost: %d", lost))
	}
	return err
}
