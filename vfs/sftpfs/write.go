package sftpfs

import (
	"math"
	"os"
	"slices"
	"sync"
	"syscall"
)

const (
	// A file has one batch of writes on its way, and gathers the next up to these limits.
	batchBytes   = 2 << 20
	batchExtents = 64
)

// queue holds the unsent writes of all handles on one file, and sends them in order.
type queue struct {
	// turn is held to add a write, or to keep writes out.
	turn sync.Mutex

	mu      sync.Mutex
	waiting []extent
	bytes   int
	sent    chan struct{} // closed when the batch on its way has arrived; nil if there is none
	// end is where the last write ends, if that was an append, and else 0.
	end int64
}

type extent struct {
	file   *file
	offset int64
	data   []byte
}

// hold waits for all writes to arrive, and keeps new ones out until release is called.
func (q *queue) hold() (release func()) {
	q.turn.Lock()
	q.drain()
	return q.turn.Unlock
}

func (q *queue) flush() { q.hold()() }

func (q *queue) drain() { q.await(func() bool { return false }) }

// await returns when the queue is empty, or enough says so.
func (q *queue) await(enough func() bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.sent != nil && !enough() {
		sent := q.sent
		q.mu.Unlock()
		<-sent
		q.mu.Lock()
	}
}

// add needs the turn.
func (q *queue) add(f *file, p []byte, offset int64) {
	q.await(func() bool { return q.bytes+len(p) <= batchBytes && len(q.waiting) < batchExtents })
	q.mu.Lock()
	defer q.mu.Unlock()
	if i := len(q.waiting) - 1; i >= 0 && q.waiting[i].file == f && q.waiting[i].offset+int64(len(q.waiting[i].data)) == offset {
		last := &q.waiting[i]
		if cap(last.data)-len(last.data) < len(p) { // append alone grows large slices in small steps
			last.data = slices.Grow(last.data, max(len(p), min(len(last.data), batchBytes-q.bytes)))
		}
		last.data = append(last.data, p...)
	} else {
		q.waiting = append(q.waiting, extent{f, offset, slices.Clone(p)})
	}
	if q.bytes += len(p); q.sent == nil {
		q.sent = make(chan struct{})
		go q.send()
	}
}

func (q *queue) send() {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.sent != nil {
		batch := q.waiting
		q.waiting, q.bytes = nil, 0
		close(q.sent) // there is room again
		if q.sent = nil; len(batch) == 0 {
			return
		}
		q.sent = make(chan struct{})
		q.mu.Unlock()
		for _, e := range batch {
			e.file.store(e.data, e.offset)
			e.file.storage.behind.give(len(e.data))
		}
		q.mu.Lock()
	}
}

// store sends nothing more once a write has failed.
func (f *file) store(p []byte, offset int64) {
	if f.failed() == nil {
		f.fail(f.call(func() error {
			_, err := f.handle.WriteAt(p, offset)
			return f.conn.orFull(f.conn.errno(err))
		}))
	}
}

func (f *file) WriteAt(p []byte, offset int64) (int, error) {
	q := &f.node.queue
	q.turn.Lock()
	defer q.turn.Unlock()
	q.end = 0
	return f.write(p, offset)
}

// Append asks for the size only when the file is at rest. OpenSSH appends whatever
// the offset, so another client's appends are not overwritten.
func (f *file) Append(p []byte) (n int, end int64, err error) {
	q := &f.node.queue
	q.turn.Lock()
	defer q.turn.Unlock()
	q.mu.Lock()
	busy := q.sent != nil
	q.mu.Unlock()
	if !busy || q.end == 0 {
		q.drain()
		seen, err := f.stat()
		if err != nil {
			return 0, 0, err
		}
		q.end = seen.size
	}
	n, err = f.write(p, q.end)
	q.end += int64(n)
	return n, q.end, err
}

// write needs the queue's turn.
func (f *file) write(p []byte, offset int64) (int, error) {
	switch err := f.usable(); {
	case err != nil:
		return 0, err
	case !writes(f.flag):
		return 0, syscall.EBADF
	case offset > math.MaxInt64-int64(len(p)):
		return 0, syscall.EFBIG
	}
	f.unsynced = true
	f.storage.nodes.change(f.node)
	if len(p) <= batchBytes && f.flag&os.O_SYNC == 0 && f.storage.behind.take(len(p)) {
		f.node.queue.add(f, p, offset)
		return len(p), nil
	}
	f.node.queue.drain()
	if f.store(p, offset); f.flag&os.O_SYNC != 0 && f.failed() == nil {
		f.fail(f.call(func() error { return f.conn.orFull(f.conn.sync(f.handle)) }))
	}
	if err := f.failed(); err != nil {
		return 0, err
	}
	return len(p), nil
}
