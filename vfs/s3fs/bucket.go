package s3fs

import (
	"context"
	"crypto/md5"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"log"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/minio/minio-go/v7"

	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/driver"
	"github.com/fencefs/fencefs/vfs/internal/remote"
)

// bucket makes the requests. It knows keys, and nothing of folders or open files.
type bucket struct {
	core      *minio.Core
	transport transport
	name      string
	gate      remote.Gate
	log       *log.Logger
	logged    atomic.Pointer[answer]
	// probeKey is reserved, and lies where the credentials may write.
	probeKey string

	// partSize is that of an upload's first parts, and copySize the most that one request copies.
	partSize, copySize int64
	pageSize           int
	// writes counts this process's, by the hash of their key.
	writes [256]atomic.Uint64

	mu        sync.Mutex
	abilities *abilities // nil until they have been probed
}

func newBucket(core *minio.Core, t transport, name, host string, log *log.Logger) *bucket {
	b := &bucket{core: core, transport: t, name: name, log: log, partSize: 16 << 20, copySize: 64 << 20, pageSize: 1000}
	b.gate.Log, b.gate.Server, b.gate.Lost = log, fmt.Sprintf("the bucket %q at %s", name, host), passing
	b.gate.Probe = func() error {
		_, err := core.StatObject(context.Background(), name, b.probeKey, minio.StatObjectOptions{})
		return withoutMessage(err)
	}
	return b
}

func (b *bucket) within(prefix string) { b.probeKey = prefix + engine.ReservedPrefix + "probe" }

// call may repeat request, and returns an errno.
func (b *bucket) call(request func() error) error {
	return b.errno(b.gate.Retry(func() error { return withoutMessage(request()) }))
}

func (b *bucket) writesOf(key string) *atomic.Uint64 {
	return &b.writes[hashOf(key)>>1%uint64(len(b.writes))]
}

func (b *bucket) head(key string) (o object, err error) {
	if len(key) > maxKeyBytes { // the marker of a folder whose name just fits
		return o, syscall.ENOENT
	}
	err = b.call(func() error {
		info, err := b.core.StatObject(context.Background(), b.name, key, minio.StatObjectOptions{})
		if err == nil && (info.Size < 0 || info.ETag == "") {
			return errUnfinished
		}
		o = objectOf(&info)
		return err
	})
	return o, err
}

// list calls found with each key below prefix, until that returns false. With a delimiter,
// the keys in a subfolder come as one that ends in it. A page has up to size keys.
func (b *bucket) list(prefix, delimiter string, size int, found func(key string) bool) error {
	for token := ""; len(prefix) <= maxKeyBytes; {
		var page minio.ListBucketV2Result
		err := b.call(func() (err error) {
			page, err = b.core.ListObjectsV2(b.name, prefix, "", token, delimiter, size)
			if err == nil && page.IsTruncated && (page.NextContinuationToken == "" || page.NextContinuationToken == token) {
				return errUnfinished
			}
			return err
		})
		if errors.Is(err, syscall.ENOENT) { // of a bucket, it would be a lie
			err = syscall.EIO
		}
		if err != nil {
			return err
		}
		for _, common := range page.CommonPrefixes {
			page.Contents = append(page.Contents, minio.ObjectInfo{Key: common.Prefix})
		}
		for i := range page.Contents {
			if key := page.Contents[i].Key; strings.HasPrefix(key, prefix) && !found(key) {
				return nil
			}
		}
		if token = page.NextContinuationToken; !page.IsTruncated {
			break
		}
	}
	return nil
}

// read fills p from offset of just this content of the object, or fails.
func (b *bucket) read(ctx context.Context, o *object, p []byte, offset int64) error {
	if len(p) == 0 {
		return nil
	}
	var opts minio.GetObjectOptions
	if errors.Join(opts.SetMatchETag(o.etag), opts.SetRange(offset, offset+int64(len(p))-1)) != nil {
		return syscall.EINVAL
	}
	err := b.call(func() error {
		body, info, _, err := b.core.GetObject(ctx, b.name, o.key, opts)
		if err != nil {
			return err
		}
		defer func() { _ = body.Close() }()
		if info.ETag != o.etag || info.Size != int64(len(p)) {
			return answer{code: "PreconditionFailed"}
		}
		_, err = io.ReadFull(body, p)
		return err
	})
	if errors.Is(err, syscall.ENOENT) {
		return errChanged
	}
	return err
}

// write runs a request that writes next and returns its ETag. A condition that fails may
// have been undone by an earlier attempt, whose answer was lost.
func (b *bucket) write(next object, request func() (etag string, err error)) (object, error) {
	defer b.writesOf(next.key).Add(1)
	err := b.call(func() (err error) {
		if next.etag, err = request(); err == nil && next.etag == "" {
			return errUnfinished
		}
		return err
	})
	if !errors.Is(err, errChanged) && !errors.Is(err, syscall.ENOENT) {
		return next, err
	}
	switch now, err := b.head(next.key); {
	case err == nil && now.sameWrite(next):
		return now, nil
	case err != nil && !errors.Is(err, syscall.ENOENT):
		return next, err
	}
	return next, errChanged
}

// put writes next in one request. content may be nil if it is empty.
func (b *bucket) put(next object, content io.ReaderAt, only condition) (object, error) {
	digest, err := digestOf(content, 0, next.size)
	if err != nil {
		return next, err
	}
	return b.write(next, func() (string, error) {
		stored, err := b.core.PutObject(only.context(), b.name, next.key, io.NewSectionReader(content, 0, next.size), next.size,
			digest, "", minio.PutObjectOptions{UserMetadata: next.headers(), DisableContentSha256: true})
		return stored.ETag, err
	})
}

// create is put for a key that must be free.
func (b *bucket) create(next object, content io.ReaderAt) (object, error) {
	if _, err := b.probed(); err != nil {
		return next, err
	}
	return orTaken(b.put(next, content, ifAbsent))
}

func orTaken(o object, err error) (object, error) {
	if errors.Is(err, errChanged) {
		err = syscall.EEXIST
	}
	return o, err
}

// digestOf lets the server refuse data that was damaged on the way.
func digestOf(content io.ReaderAt, offset, size int64) (string, error) {
	digest := md5.New()
	if _, err := io.CopyN(digest, io.NewSectionReader(content, offset, size), size); err != nil {
		return "", driver.Errno(err)
	}
	return base64.StdEncoding.EncodeToString(digest.Sum(nil)), nil
}

func (b *bucket) delete(key string, only condition) error {
	defer b.writesOf(key).Add(1)
	err := b.call(func() error { return b.core.RemoveObject(only.context(), b.name, key, minio.RemoveObjectOptions{}) })
	if errors.Is(err, syscall.ENOENT) {
		return nil
	}
	return err
}

// deleteUnchanged deletes an object, unless someone has written to its key since. The
// same content does not do: it may be another's rename, whose source is deleted next.
func (b *bucket) deleteUnchanged(o object) error {
	can, err := b.probed()
	if err != nil {
		return err
	}
	switch now, err := b.head(o.key); {
	case errors.Is(err, syscall.ENOENT):
		return nil
	case err != nil:
		return err
	case !now.sameContent(o) || !now.sameWrite(o):
		return errChanged
	}
	return b.delete(o.key, can.ifStill(o).provided(can.guardsDeletes))
}
