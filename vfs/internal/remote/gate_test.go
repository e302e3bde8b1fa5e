package remote

import (
	"errors"
	"io"
	"log"
	"os"
	"syscall"
	"testing"
)

var errCut = errors.New("cut")

func TestGate(t *testing.T) {
	var server error
	calls := 0
	call := func() error { calls++; return server }
	g := &Gate{
		Log: log.New(io.Discard, "", 0), Probe: func() error { return server },
		Lost: func(err error) bool { return !errors.Is(err, syscall.ENOENT) },
	}
	for i, step := range []struct {
		server error
		run    func(func() error) error
		want   error
		calls  int
	}{
		{syscall.ENOENT, g.Retry, syscall.ENOENT, 1},
		{errCut, g.Retry, syscall.EIO, attempts},
		{errCut, g.Retry, syscall.EIO, 0},
		{nil, g.Retry, nil, 1},
		{errCut, g.Once, syscall.EIO, 1},
		{syscall.ENOENT, g.Once, syscall.ENOENT, 1},
		{os.ErrDeadlineExceeded, g.Retry, syscall.EIO, 1},
	} {
		server, calls = step.server, 0
		if err := step.run(call); !errors.Is(err, step.want) || calls != step.calls {
			t.Errorf("step %d: got %v after %d calls, want %v after %d", i, err, calls, step.want, step.calls)
		}
	}
}
