package s3fs

import (
	"context"
	"slices"
	"sync"
)

const (
	chunkSize = 4 << 20
	// smallChunk is what a reader starts with. It does not count towards chunksInAll.
	smallChunk = 256 << 10
	// chunksAhead is the most that one reader has on the way, and chunksInAll all readers of a storage.
	chunksAhead, chunksInAll = 4, 16
	// nearby is how far from the last a read may be and still count as the next. The
	// kernel sends its own read-ahead out of order.
	nearby = 1 << 20
)

var spareChunks = sync.Pool{New: func() any { return new([chunkSize]byte) }}

func spareChunk() *[chunkSize]byte {
	buffer, _ := spareChunks.Get().(*[chunkSize]byte)
	return buffer
}

// readAhead serves one handle's reads. While they follow each other, it fetches ever
// more of what comes next. Any other read is a request for just its own range.
type readAhead struct {
	store *store

	mu     sync.Mutex
	etag   string
	next   int64 // where the last read ended
	streak int64 // how much has been read in a row
	chunks []*chunk
}

type chunk struct {
	offset int64
	buffer *[chunkSize]byte // nil for a small one
	data   []byte
	cancel context.CancelFunc
	done   chan struct{}
	err    error
}

// newChunk returns nil if the storage's readers have all that they may.
func (s *store) newChunk(offset, size int64) *chunk {
	c := &chunk{offset: offset, done: make(chan struct{})}
	if size <= smallChunk {
		c.data = make([]byte, size)
		return c
	}
	select {
	case s.fetching <- struct{}{}:
		c.buffer = spareChunk()
		c.data = c.buffer[:size]
		return c
	default:
		return nil
	}
}

func (c *chunk) end() int64 { return c.offset + int64(len(c.data)) }

// read fills p, which lies within the object.
func (r *readAhead) read(o object, p []byte, offset int64) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	end := offset + int64(len(p))
	if r.etag != o.etag || offset < r.next-nearby || offset > r.next+nearby {
		r.etag, r.streak = o.etag, 0
		r.drop(func(*chunk) bool { return true })
	}
	r.drop(func(c *chunk) bool { return c.end() <= offset-nearby })
	r.fetch(o, offset, end)
	r.next, r.streak = end, r.streak+int64(len(p))
	for _, c := range r.chunks {
		if len(p) == 0 || offset < c.offset || offset >= c.end() {
			continue
		}
		if <-c.done; c.err == nil { // else the file may only have been renamed
			n := copy(p, c.data[offset-c.offset:])
			p, offset = p[n:], offset+int64(n)
		}
	}
	if end == o.size { // an idle handle should not use up the others' share
		r.drop(func(c *chunk) bool { return c.buffer != nil })
	}
	return r.store.read(context.Background(), &o, p, offset)
}

func (r *readAhead) fetch(o object, offset, end int64) {
	if r.streak == 0 && offset > 0 {
		return
	}
	if len(r.chunks) > 0 {
		offset = max(offset, r.chunks[len(r.chunks)-1].end())
	}
	size := min(max(4*r.streak, smallChunk), chunkSize)
	for limit := min(end+min(4*r.streak+1, chunksAhead*chunkSize), o.size); offset < limit; {
		c := r.store.newChunk(offset, min(size, o.size-offset))
		if c == nil {
			return
		}
		var ctx context.Context
		ctx, c.cancel = context.WithCancel(context.Background())
		go func() {
			defer close(c.done)
			c.err = r.store.read(ctx, &o, c.data, c.offset)
		}()
		r.chunks, offset = append(r.chunks, c), c.end()
	}
}

func (r *readAhead) drop(unwanted func(*chunk) bool) {
	r.chunks = slices.DeleteFunc(r.chunks, func(c *chunk) bool {
		if !unwanted(c) {
			return false
		}
		if c.cancel(); c.buffer != nil {
			go func() {
				<-c.done
				spareChunks.Put(c.buffer)
				<-r.store.fetching
			}()
		}
		return true
	})
}

func (r *readAhead) close() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.drop(func(*chunk) bool { return true })
}
