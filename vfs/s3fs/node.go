package s3fs

import (
	"errors"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// maxRescued is the largest file that is downloaded for its readers before it is deleted
// or replaced. Those of a larger one get ESTALE.
const maxRescued = 64 << 20

// node is a file that is open, or that a call is working on. All its handles share it, and
// so see each other's writes. Methods need mu held, unless they say otherwise.
type node struct {
	store *store
	users int // guarded by store.mu
	// shown can be read at any time, also while an upload holds mu.
	shown atomic.Pointer[state]

	mu sync.RWMutex
	state
	// key is where the table lists it. Changing it needs store.mu too.
	key              string
	stored           object // zero until it has been looked up
	handles, writers int
	// spool, if there is one, holds the whole content.
	spool  *os.File
	upload *upload
	// filled is how far the spool has been written from its start without a gap.
	filled int64
	// timed tells that the time was set after the last write.
	timed bool
	// unanswered are writes that failed, and may have arrived all the same.
	unanswered []object
}

// state is a file as its handles see it.
type state struct {
	object
	// dirty tells that it differs from what is stored, and deleted that it never will be stored.
	dirty, deleted bool
}

func (n *node) show() { n.shown.Store(new(n.state)) }

func (n *node) settle(stored object) {
	n.stored, n.object, n.dirty, n.timed, n.filled, n.unanswered = stored, stored, false, false, 0, nil
	n.show()
}

// refresh reports false if another file, or none, has taken the place of an open one.
func (n *node) refresh() (same bool, err error) {
	if n.dirty {
		return true, nil
	}
	now, err := n.store.head(n.key)
	switch {
	case n.handles > 0 && (errors.Is(err, syscall.ENOENT) || err == nil && now.id != n.id):
		return false, nil
	case err != nil:
		return true, err
	case !now.sameContent(n.stored):
		n.discard()
	}
	n.settle(now)
	return true, nil
}

// discard drops the local copy.
func (n *node) discard() {
	if n.abandonUpload(); n.spool != nil {
		dropSpool(n.spool)
		n.spool = nil
	}
}

func (n *node) abandonUpload() {
	if n.upload != nil {
		n.upload.abandon()
		n.upload = nil
	}
}

// localise sees to it that there is a spool, with at most size bytes of the old content.
func (n *node) localise(size int64) (err error) {
	if n.spool == nil {
		n.spool, err = n.store.newSpool(&n.stored, min(size, n.stored.size))
	}
	return err
}

func (n *node) touch(size int64) {
	now := time.Now()
	n.size, n.modified, n.changed, n.dirty, n.timed = size, now, now, true, false
	n.show()
}

func (n *node) write(p []byte, offset int64) (int, error) {
	if offset > maxFileBytes-int64(len(p)) {
		return 0, syscall.EFBIG
	}
	if err := n.localise(n.size); err != nil {
		return 0, err
	}
	written, err := n.spool.WriteAt(p, offset)
	if written > 0 {
		end := offset + int64(written)
		n.touch(max(n.size, end))
		n.sendEarly(offset, end)
	}
	return written, driver.Errno(err)
}

// sendEarly keeps the upload in step with a write. If it cannot, commit does it all.
func (n *node) sendEarly(from, to int64) {
	if n.upload != nil {
		n.upload.outdate(from, to)
	}
	if from > n.filled || to <= n.filled || n.deleted {
		return
	}
	if first := n.store.partAt(1); n.filled <= first && to > first && n.upload == nil {
		n.upload, _ = n.store.beginUpload(n.at(n.stored.key), n.spool)
	}
	if n.filled = to; n.upload != nil {
		n.upload.sendUpTo(to)
	}
}

func (n *node) truncate(size int64) error {
	switch {
	case size > maxFileBytes:
		return syscall.EFBIG
	case size == n.size && !n.dirty && size > 0:
		return nil
	}
	if err := n.localise(size); err != nil {
		return err
	}
	if size < n.size {
		n.abandonUpload()
		n.filled = 0
	}
	if err := n.spool.Truncate(size); err != nil {
		if !n.dirty { // it may hold less than the file
			n.discard()
		}
		return driver.Errno(err)
	}
	n.touch(size)
	return nil
}

// amend changes the mode or the time: at once, unless a commit is due anyway.
func (n *node) amend(change func(*object)) error {
	next := n.at(n.stored.key)
	change(&next)
	switch timed := !next.modified.Equal(n.modified); {
	case next.mode == n.mode && !timed:
		return nil
	case n.dirty || n.deleted:
		n.object, n.timed = next, n.timed || timed
		n.show()
		return nil
	}
	next, err := n.store.restate(n.stored, next)
	if err == nil {
		n.settle(next)
	}
	return err
}

// restate gives an object other facts, which takes a copy onto itself.
func (b *bucket) restate(old, next object) (object, error) {
	can, err := b.probed()
	if err != nil {
		return next, err
	}
	if old.size == 0 {
		return b.put(next, nil, can.ifStill(old).provided(can.guardsPuts))
	}
	return b.copy(old, next, can.ifStill(old).provided(can.guardsCopies))
}

// commit stores what was written, unless the object has become someone else's meanwhile.
func (n *node) commit() error {
	if !n.dirty || n.deleted {
		return nil
	}
	can, err := n.store.probed()
	if err != nil {
		return err
	}
	var stored object
	if n.size <= n.store.partAt(1) {
		if err = n.verify(); err == nil {
			stored, err = n.attempted(n.store.put(n.at(n.stored.key), n.spool, can.ifStill(n.stored).provided(can.guardsPuts)))
		}
	} else if stored, err = n.commitParts(can); err != nil {
		n.abandonUpload()
	}
	if err == nil {
		n.settle(stored)
	}
	return err
}

func (n *node) commitParts(can *abilities) (stored object, err error) {
	if n.upload == nil {
		if n.upload, err = n.store.beginUpload(n.at(n.stored.key), n.spool); err != nil {
			return stored, err
		}
	}
	parts, err := n.upload.sendRest(n.size)
	if err == nil {
		err = n.verify()
	}
	if err != nil {
		return stored, err
	}
	stored = n.upload.next
	stored.size = n.size
	stored, err = n.attempted(n.store.endParts(stored, n.upload.id, parts, can.ifStill(n.stored).provided(can.guardsCopies)))
	if err != nil {
		return stored, err
	}
	if n.upload, n.stored = nil, stored; stored.mode == n.mode && (!n.timed || stored.modified.Equal(n.modified)) {
		return stored, nil
	}
	return n.attempted(n.store.restate(stored, n.at(stored.key)))
}

func (n *node) attempted(next object, err error) (object, error) {
	if err != nil {
		n.unanswered = append(n.unanswered, next)
	}
	return next, err
}

// verify looks, because not every server honours every condition, and because all empty
// objects have one ETag.
func (n *node) verify() error {
	now, err := n.store.head(n.stored.key)
	switch {
	case errors.Is(err, syscall.ENOENT):
		return errChanged
	case err != nil:
		return err
	case !now.sameContent(n.stored) && !slices.ContainsFunc(n.unanswered, now.sameWrite):
		return errChanged
	}
	n.stored = now
	return nil
}

// lastCommit is commit when no other will follow: what cannot be stored is kept.
func (n *node) lastCommit() error {
	err := n.commit()
	if err != nil {
		n.abandonUpload()
		n.store.keepSpool(n.spool, n.stored.key, err)
		n.spool = nil
		n.settle(n.stored)
	}
	return err
}

// rescue lets the handles go on once the object is gone, as far as it can.
func (n *node) rescue() {
	if n.handles > 0 && n.size <= maxRescued {
		_ = n.localise(n.size) // else they get ESTALE
	}
}

// orphan follows the deleting or replacing of the object.
func (n *node) orphan() {
	n.store.unlist(n)
	n.abandonUpload()
	n.deleted = true
	n.show()
}
