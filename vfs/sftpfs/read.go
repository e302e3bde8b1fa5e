package sftpfs

import (
	"errors"
	"io"
	"math"
	"sync"
	"time"
)

const (
	// maxAhead is in blocks, and fills the 2 MiB window of an SSH channel.
	maxAhead = 64
	// aheadKeeps is how long a reader may pause and still get what was read ahead.
	aheadKeeps = time.Second
)

// reader is a handle's read-ahead. It hands out each byte once, so it is no cache.
type reader struct {
	mu      sync.Mutex
	blocks  map[int64]*block // by offset / packetBytes
	next    int64            // where the last read ended
	ahead   int64            // how many blocks to ask for beyond a read
	asked   int64            // the block after the last that was asked for
	stirred uint64
	used    time.Time
}

// block is the data from offset to the next multiple of packetBytes.
type block struct {
	done     chan struct{}
	offset   int64
	data     []byte
	err      error // why data is short
	budgeted bool
}

func (f *file) ReadAt(p []byte, offset int64) (n int, err error) {
	r := &f.reader
	r.mu.Lock()
	defer r.mu.Unlock()
	f.node.queue.flush()
	if err := f.usable(); err != nil {
		return 0, err
	}
	if room := math.MaxInt64 - packetBytes - offset; room < int64(len(p)) {
		return 0, io.EOF
	}
	stirred, size := f.storage.nodes.state(f.node)
	f.pace(offset, stirred)
	for n < len(p) && err == nil {
		var got int
		got, err = f.readBlock(p[n:], offset+int64(n), size)
		n += got
	}
	r.next, r.used = offset+int64(n), time.Now()
	return n, err
}

// pace widens the read-ahead while reads follow each other, and drops what is of no
// more use. The kernel's reads arrive only roughly in order.
func (f *file) pace(offset int64, stirred uint64) {
	r, index := &f.reader, offset/packetBytes
	switch distance := max(offset-r.next, r.next-offset); {
	case stirred != r.stirred || time.Since(r.used) > aheadKeeps || distance > maxAhead*packetBytes/2:
		f.drop(func(int64) bool { return true })
		r.ahead, r.asked, r.stirred = 0, 0, stirred
	case distance == 0 || index < r.asked && r.ahead > 0:
		r.ahead = min(2*r.ahead+2, maxAhead)
		fallthrough
	default:
		f.drop(func(i int64) bool { return i < index-maxAhead/2 || i > index+2*maxAhead })
	}
}

// readBlock reads within one block. size is only a hint of how far to read ahead.
func (f *file) readBlock(p []byte, offset, size int64) (int, error) {
	r, index := &f.reader, offset/packetBytes
	b := r.blocks[index]
	fresh := b == nil
	if fresh {
		b = f.fetch(offset, false)
	}
	needed := (offset + int64(len(p)) - 1) / packetBytes
	for i := index + 1; i <= min(needed+r.ahead, index+maxAhead) && i*packetBytes < size; i++ {
		if r.blocks[i] == nil && (i <= needed || i >= r.asked) {
			if !f.storage.ahead.take(packetBytes) {
				break
			}
			f.fetch(i*packetBytes, true)
		}
	}
	<-b.done
	n := 0
	if skip := offset - b.offset; skip >= 0 && skip < int64(len(b.data)) {
		n = copy(p, b.data[skip:])
		b.offset, b.data = offset+int64(n), b.data[int(skip)+n:]
	}
	if n == 0 || len(b.data) == 0 {
		f.dropBlock(index)
	}
	if fresh && n < len(p) { // an earlier end or error may no longer hold, and is asked for again
		return n, b.err
	}
	return n, nil
}

func (f *file) fetch(offset int64, budgeted bool) *block {
	r, index := &f.reader, offset/packetBytes
	b := &block{done: make(chan struct{}), offset: offset, budgeted: budgeted}
	if r.blocks == nil {
		r.blocks = map[int64]*block{}
	}
	r.blocks[index], r.asked = b, max(r.asked, index+1)
	go func() {
		defer close(b.done)
		buffer := make([]byte, packetBytes-offset%packetBytes)
		b.err = f.call(func() error {
			// Up to packetBytes, package sftp reads on until the server itself says EOF.
			n, err := f.handle.ReadAt(buffer, offset)
			if b.data = buffer[:n]; errors.Is(err, io.EOF) && f.conn.ended() == nil {
				return io.EOF
			}
			return f.conn.errno(err)
		})
	}()
	return b
}

func (f *file) dropBlock(index int64) {
	if f.reader.blocks[index].budgeted {
		f.storage.ahead.give(packetBytes)
	}
	delete(f.reader.blocks, index)
}

func (f *file) drop(which func(index int64) bool) {
	for index := range f.reader.blocks {
		if which(index) {
			f.dropBlock(index)
		}
	}
}

func (f *file) stopReading() {
	f.reader.mu.Lock()
	defer f.reader.mu.Unlock()
	f.drop(func(int64) bool { return true })
}
