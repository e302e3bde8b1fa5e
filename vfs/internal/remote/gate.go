package remote

import (
	"context"
	"errors"
	"log"
	"os"
	"sync"
	"syscall"
	"time"
)

const (
	// DefaultTimeout is how long a server may stay silent.
	DefaultTimeout = 15 * time.Second

	attempts   = 3
	firstPause = 50 * time.Millisecond // and four times that before the third attempt
	// probePatience is how long after its start calls wait for a probe.
	probePatience = time.Second
)

// Gate is safe for concurrent use. Set its fields before the first call.
type Gate struct {
	// Log hears when the server is lost, and when it is back.
	Log *log.Logger
	// Server names the server in the log, and holds no secret.
	Server string
	// Probe returns nil if the server answers. It must end within the time-out.
	Probe func() error
	// Lost tells an error of the connection, or of a server that cannot serve just
	// now, from an answer. The text of such an error must hold no secret.
	Lost func(error) bool

	mu   sync.Mutex
	down bool
	// probing is set while a probe runs, and done once that is no longer waited for.
	probing context.Context
}

// Retry runs a call that is safe to repeat, up to three times. It returns EIO if the
// server is lost, and any other error as it is. A time-out is not tried again.
func (g *Gate) Retry(call func() error) error { return g.run(attempts, call) }

// Once is Retry for a call that must not be repeated.
func (g *Gate) Once(call func() error) error { return g.run(1, call) }

func (g *Gate) run(attempts int, call func() error) error {
	if !g.open() {
		return syscall.EIO
	}
	for pause := firstPause; ; pause *= 4 {
		err := call()
		if err == nil || !g.Lost(err) {
			return err
		}
		if attempts--; attempts == 0 || timedOut(err) {
			g.shut(err)
			return syscall.EIO
		}
		time.Sleep(pause)
	}
}

func timedOut(err error) bool {
	return errors.Is(err, os.ErrDeadlineExceeded) || errors.Is(err, context.DeadlineExceeded)
}

func (g *Gate) shut(cause error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if !g.down {
		g.down = true
		g.Log.Printf("%s cannot be reached, and gives input/output errors until it can: %q", g.Server, cause.Error())
	}
}

// open reports whether calls may go to the server. A probe that is answered at once holds
// nobody up, so one key's trouble does not fail the calls for others.
func (g *Gate) open() bool {
	g.mu.Lock()
	if g.down && g.probing == nil {
		var over context.CancelFunc
		g.probing, over = context.WithTimeout(context.Background(), probePatience)
		go func() {
			defer over()
			g.probe()
		}()
	}
	probing := g.probing
	g.mu.Unlock()
	if probing == nil {
		return true
	}
	<-probing.Done()
	g.mu.Lock()
	defer g.mu.Unlock()
	return !g.down
}

func (g *Gate) probe() {
	err := g.Probe()
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.probing, g.down = nil, err != nil && g.Lost(err); !g.down {
		g.Log.Printf("%s answers again", g.Server)
	}
}
