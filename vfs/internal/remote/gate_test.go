package remote

import (
	"errors"
	"io"
	"log"
	"os"
	"runtime"
	"sync"
	"sync/atomic"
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

func TestCallsShareOneProbe(t *testing.T) {
	var probes atomic.Int32
	g := &Gate{Log: log.New(io.Discard, "", 0), Lost: func(error) bool { return true }, Probe: func() error {
		probes.Add(1)
		runtime.Gosched()
		return nil
	}}
	if err := g.Once(func() error { return errCut }); !errors.Is(err, syscall.EIO) {
		t.Fatalf("got %v, want EIO", err)
	}
	var callers sync.WaitGroup
	for range 50 {
		callers.Go(func() {
			if err := g.Once(func() error { return nil }); err != nil {
				t.Errorf("a call to a server that answers gave %v", err)
			}
		})
	}
	if callers.Wait(); probes.Load() != 1 {
		t.Errorf("made %d probes, want one", probes.Load())
	}
}
