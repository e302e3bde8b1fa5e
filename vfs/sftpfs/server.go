package sftpfs

import (
	"errors"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/fencefs/fencefs/vfs/internal/remote"
)

// refusalPause spares a server a failed login for each call, for which it may ban us.
const refusalPause = 5 * time.Second

// refusal is why a server that answers cannot be used, and what to do about it.
type refusal string

func (r refusal) Error() string { return string(r) }

// lost is the end of a connection, or a failure to make one.
type lost struct{ cause error }

func (l lost) Error() string { return l.cause.Error() }

// Is lets out no cause but a time-out. Above all, io.EOF must not pass for a file's end.
func (l lost) Is(target error) bool {
	return target == os.ErrDeadlineExceeded && errors.Is(l.cause, target)
}

func isLost(err error) bool {
	_, is := errors.AsType[lost](err)
	return is
}

// server keeps one connection, and makes a new one when that has ended.
type server struct {
	address, user, path string
	timeout             time.Duration
	login               login
	hostKeys            hostKeys
	gate                remote.Gate
	// users counts the open files, and the storage until it is closed.
	users atomic.Int64

	mu     sync.Mutex
	latest *attempt
	logged refusal
}

// attempt is one try to connect, shared by all who wait for it.
type attempt struct {
	done  chan struct{}
	conn  *connection
	err   error
	ended time.Time
}

func (s *server) stands(a *attempt) bool {
	select {
	case <-a.done:
		return a.err == nil && a.conn.ended() == nil ||
			a.err != nil && !isLost(a.err) && time.Since(a.ended) < min(refusalPause, s.timeout)
	default:
		return true
	}
}

func (s *server) connection() (*connection, error) {
	s.mu.Lock()
	if s.users.Load() == 0 {
		s.mu.Unlock()
		return nil, syscall.EBADF
	}
	if s.latest == nil || !s.stands(s.latest) {
		s.latest = &attempt{done: make(chan struct{})}
		go s.try(s.latest)
	}
	a := s.latest
	s.mu.Unlock()
	<-a.done
	return a.conn, a.err
}

func (s *server) try(a *attempt) {
	defer close(a.done)
	conn, err := s.connect()
	s.mu.Lock()
	defer s.mu.Unlock()
	a.conn, a.err, a.ended = conn, err, time.Now()
	switch why, refused := errors.AsType[refusal](err); {
	case refused:
		if a.err = syscall.EIO; why != s.logged {
			s.logged = why
			s.logf("gives input/output errors: %s", why)
		}
	case err != nil:
	case s.users.Load() == 0:
		conn.close()
	default:
		s.logged = ""
	}
}

func (s *server) logf(format string, args ...any) {
	s.gate.Log.Printf("%s "+format, append([]any{s.gate.Server}, args...)...)
}

func (s *server) probe() error {
	c, err := s.connection()
	if err == nil {
		_, err = c.stat(c.root)
	}
	return err
}

// retry runs a call that is safe to repeat, on a new connection if need be. It
// returns the connection that answered.
func (s *server) retry(call func(*connection) error) (c *connection, err error) {
	err = s.gate.Retry(func() (err error) {
		if c, err = s.connection(); err == nil {
			err = call(c)
		}
		return err
	})
	return c, err
}

// once runs a call that is bound to one connection. If that is cut the server may
// well be there, so only silence makes other calls fail fast.
func (s *server) once(c *connection, call func() error) error {
	if c.ended() != nil {
		return syscall.EIO
	}
	return s.gate.Once(func() error {
		err := call()
		if isLost(err) && !errors.Is(err, os.ErrDeadlineExceeded) {
			return syscall.EIO
		}
		return err
	})
}

// release ends the connection with its last user.
func (s *server) release() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.users.Add(-1) == 0 && s.latest != nil && s.latest.conn != nil {
		s.latest.conn.close()
	}
}
