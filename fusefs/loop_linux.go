package fusefs

import (
	"encoding/binary"
	"errors"
	"log"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// loop reads the kernel's requests and answers them.
//
// Most requests take a few microseconds, far less than it takes to wake a thread.
// So one worker answers them all, and after each stays awake briefly for the next.
// More workers start while requests are kept waiting, and end when there are none.
type loop struct {
	fd       int
	protocol *fuse.ProtocolServer
	log      *log.Logger
	ended    func()

	count  atomic.Int32 // workers; once it has fallen to 0, it stays there
	idle   atomic.Int32 // those that are not answering a request
	asleep atomic.Int32
	awake  chan struct{}
	done   chan struct{}
}

const (
	maxWorkers = 64
	// linger is how long a worker looks for the next request before it sleeps.
	linger = 50 * time.Microsecond
	// patience is the longest that a request waits behind a slow one.
	patience = 2 * time.Millisecond
	// backlog is how many requests in a row, each already waiting, call for another worker.
	backlog = 16
)

// Requests that need care here.
const (
	opFsync     = 20
	opFlush     = 25
	opFsyncDir  = 30
	opInterrupt = 36
)

type buffers struct{ request, reply [maxWrite + 8<<10]byte }

var spareBuffers = sync.Pool{New: func() any { return new(buffers) }}

// greet answers INIT, the first request.
func (l *loop) greet() error {
	b := new(buffers)
	defer spareBuffers.Put(b)
	for {
		n, err := unix.Read(l.fd, b.request[:])
		if err == nil {
			l.answer(b, n)
		}
		if !errors.Is(err, unix.EAGAIN) && !errors.Is(err, unix.EINTR) {
			return err
		}
		l.ready(-1)
	}
}

// run returns when the last worker has.
func (l *loop) run() {
	l.awake, l.done = make(chan struct{}, 1), make(chan struct{})
	l.count.Store(1)
	l.idle.Store(1)
	go l.work()
	l.watch()
	l.ended()
}

// hire counts a worker before it counts as idle, for then another may leave.
func (l *loop) hire() {
	if count := l.count.Load(); count > 0 && count < maxWorkers && l.count.CompareAndSwap(count, count+1) {
		l.idle.Add(1)
		go l.work()
	}
}

func (l *loop) leave() {
	if l.count.Add(-1) == 0 {
		close(l.done)
	}
}

// watch adds a worker whenever all are busy and a request is waiting. It rests
// while the mount does.
func (l *loop) watch() {
	for {
		for l.asleep.Load() < l.count.Load() {
			if time.Sleep(patience); l.idle.Load() == 0 && l.ready(0) {
				l.hire()
			}
		}
		select {
		case <-l.awake:
		case <-l.done:
			return
		}
	}
}

// ready reports whether a request is waiting.
func (l *loop) ready(milliseconds int) bool {
	device := []unix.PollFd{{Fd: int32(l.fd), Events: unix.POLLIN}}
	n, _ := unix.Poll(device, milliseconds)
	return n > 0 && device[0].Revents == unix.POLLIN
}

func (l *loop) work() {
	defer l.leave()
	b, _ := spareBuffers.Get().(*buffers)
	defer spareBuffers.Put(b)
	for streak := 0; ; streak++ {
		n, waited := l.next(b)
		if n == 0 {
			return
		}
		if waited {
			streak = 0
		}
		op := binary.NativeEndian.Uint32(b.request[4:])
		crowded := streak >= backlog && int(l.count.Load()) < runtime.GOMAXPROCS(0)/2
		if l.idle.Add(-1) == 0 && (crowded || op == opFsync || op == opFsyncDir || op == opFlush) {
			streak = 0
			l.hire()
		}
		if op != opInterrupt { // no request here can be cut short
			l.answer(b, n)
		}
		l.idle.Add(1)
	}
}

// next reads a request. It returns 0, and no longer counts the worker as idle, if
// another is there to wait for one or the mount has ended.
func (l *loop) next(b *buffers) (n int, waited bool) {
	var since time.Time
	for ; ; waited = true {
		n, err := unix.Read(l.fd, b.request[:])
		switch {
		case err == nil && n > 0:
			return n, waited
		case errors.Is(err, unix.EINTR), errors.Is(err, unix.ENOENT): // withdrawn
			continue
		case !errors.Is(err, unix.EAGAIN):
			if !errors.Is(err, unix.ENODEV) {
				l.log.Printf("reading from the kernel failed: %v", err)
			}
			l.idle.Add(-1)
			return 0, waited
		}
		if idle := l.idle.Load(); idle > 1 && l.idle.CompareAndSwap(idle, idle-1) {
			return 0, waited
		}
		if since.IsZero() {
			since = time.Now()
		}
		if time.Since(since) < linger {
			_, _, _ = unix.RawSyscall(unix.SYS_SCHED_YIELD, 0, 0, 0) // the caller may need this processor
			continue
		}
		l.asleep.Add(1)
		l.ready(-1)
		l.asleep.Add(-1)
		select {
		case l.awake <- struct{}{}:
		default:
		}
	}
}

func (l *loop) answer(b *buffers, size int) {
	n, code := l.protocol.HandleRequest([][]byte{b.request[:size]}, [][]byte{b.reply[:]})
	if code != fuse.OK { // its caller must not be left waiting
		const header = 16
		binary.NativeEndian.PutUint32(b.reply[0:], header)
		binary.NativeEndian.PutUint32(b.reply[4:], uint32(-code))
		n = 8 + copy(b.reply[8:header], b.request[8:])
	}
	if n == 0 {
		return
	}
	// ENOENT says that the caller, or the whole mount, has gone.
	if _, err := unix.Write(l.fd, b.reply[:n]); err != nil && !errors.Is(err, unix.ENOENT) {
		l.log.Printf("the kernel refused a reply: %v", err)
	}
}
