package sftpfs

import "sync/atomic"

// budgetBytes limits a storage's read-ahead, and likewise its unsent writes.
const budgetBytes = 32 << 20

// budget counts bytes in buffers. Who gets none goes on without a buffer.
type budget struct{ used atomic.Int64 }

func (b *budget) take(bytes int) bool {
	if b.used.Add(int64(bytes)) > budgetBytes {
		b.give(bytes)
		return false
	}
	return true
}

func (b *budget) give(bytes int) { b.used.Add(-int64(bytes)) }
