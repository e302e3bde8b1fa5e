package s3fs

import (
	"io"
	"sync"

	"github.com/minio/minio-go/v7"
)

// uploads is how many parts a storage sends side by side.
const uploads = 4

// upload sends the parts of a file while the rest is still written. It needs its node locked.
type upload struct {
	store   *store
	content io.ReaderAt
	// next has the facts of when the upload began, which is when S3 wants them.
	next    object
	id      string
	parts   []*part
	running sync.WaitGroup
}

type part struct {
	sent minio.CompletePart
	err  error
	// outdated tells that it was written to after sending began.
	outdated bool
}

func (s *store) beginUpload(next object, content io.ReaderAt) (*upload, error) {
	id, err := s.beginParts(&next)
	if err != nil {
		return nil, err
	}
	return &upload{store: s, content: content, next: next, id: id}, nil
}

// send waits while the server is behind, so that a writer cannot run far ahead of it.
func (u *upload) send(index int, size int64) *part {
	p := &part{}
	u.store.sending <- struct{}{}
	u.running.Go(func() {
		p.sent, p.err = u.store.putPart(u.next.key, u.id, index, u.content, size)
		<-u.store.sending
	})
	return p
}

// sendUpTo starts on the whole parts before end. One that fails is sent again by finish.
func (u *upload) sendUpTo(end int64) {
	for u.store.partAt(len(u.parts)+1) <= end {
		u.parts = append(u.parts, u.send(len(u.parts), end))
	}
}

func (u *upload) outdate(from, to int64) {
	for i := len(u.parts) - 1; i >= 0 && u.store.partAt(i+1) > from; i-- {
		if u.store.partAt(i) < to {
			u.parts[i].outdated = true
		}
	}
}

// sendRest returns all the parts of a file of that size.
func (u *upload) sendRest(size int64) ([]minio.CompletePart, error) {
	for u.store.partAt(len(u.parts)) < size {
		u.parts = append(u.parts, u.send(len(u.parts), size))
	}
	u.running.Wait()
	for i, p := range u.parts {
		if p.outdated || p.err != nil {
			u.parts[i] = u.send(i, size)
		}
	}
	u.running.Wait()
	parts := make([]minio.CompletePart, len(u.parts))
	for i, p := range u.parts {
		if parts[i] = p.sent; p.err != nil {
			return nil, p.err
		}
	}
	return parts, nil
}

func (u *upload) abandon() {
	u.running.Wait()
	u.store.abandonParts(u.next.key, u.id)
}
