package s3fs

import (
	"bytes"
	"context"
	"errors"
	"syscall"

	"github.com/minio/minio-go/v7"
	"golang.org/x/sync/errgroup"
)

const (
	// copies is how many copying requests run side by side.
	copies = 8
	// maxRelayed is the largest file that passes through this process to be copied in one step.
	maxRelayed = 1 << 20
)

// copyOver writes next, with the content of source, whatever is at its key.
func (b *bucket) copyOver(source, next object) (object, error) {
	return b.copy(source, next, condition{})
}

// copyAnew is copyOver for a key that must be free.
func (b *bucket) copyAnew(source, next object) (object, error) {
	can, err := b.probed()
	switch {
	case err != nil:
		return next, err
	case can.guardsCopies:
		return orTaken(b.copy(source, next, ifAbsent))
	case source.size <= maxRelayed:
		content := make([]byte, source.size)
		if err := b.read(context.Background(), &source, content, 0); err != nil {
			return next, err
		}
		return b.create(next, bytes.NewReader(content))
	}
	// Only a put can claim the key here, so the file is empty until the copy ends.
	claim, err := b.create(newObject(next.key, next.mode), nil)
	if err != nil {
		return next, err
	}
	if next, err = b.copyOver(source, next); err != nil && b.deleteUnchanged(claim) != nil {
		b.log.Printf("copying %q in %s failed, and may have left %q empty; copy it again", source.key, b.gate.Server, next.key)
	}
	return next, err
}

func (b *bucket) copy(source, next object, only condition) (object, error) {
	if source.size <= b.copySize {
		return b.copyWhole(source, next, only)
	}
	id, err := b.beginParts(&next)
	if err != nil {
		return next, err
	}
	parts, err := b.copyParts(source, next.key, id)
	if err == nil {
		next, err = b.endParts(next, id, parts, only)
	}
	if err != nil {
		b.abandonParts(next.key, id)
	}
	return next, err
}

const sourceCondition = "X-Amz-Copy-Source-If-Match"

func (b *bucket) copyWhole(source, next object, only condition) (object, error) {
	headers := next.headers()
	headers["X-Amz-Metadata-Directive"], headers[sourceCondition] = "REPLACE", `"`+source.etag+`"`
	return b.write(next, func() (string, error) {
		made, err := b.core.CopyObject(only.context(), b.name, source.key, b.name, next.key, headers, minio.CopySrcOptions{}, minio.PutObjectOptions{})
		return made.ETag, err
	})
}

// copyParts is for what one request may not copy (5 GiB), or could not within the time-out.
func (b *bucket) copyParts(source object, key, id string) ([]minio.CompletePart, error) {
	size := max(b.copySize, source.size/maxParts+1)
	parts := make([]minio.CompletePart, (source.size+size-1)/size)
	group, failed := errgroup.WithContext(context.Background())
	group.SetLimit(copies)
	for i := 0; i < len(parts) && failed.Err() == nil; i++ {
		group.Go(func() error {
			return b.call(func() (err error) {
				offset := int64(i) * size
				parts[i], err = b.core.CopyObjectPart(context.Background(), b.name, source.key, b.name, key, id, i+1,
					offset, min(size, source.size-offset), map[string]string{sourceCondition: `"` + source.etag + `"`})
				if err == nil && parts[i].ETag == "" {
					return errUnfinished
				}
				return err
			})
		})
	}
	err := group.Wait()
	if errors.Is(err, syscall.ENOENT) {
		err = errChanged
	}
	return parts, err
}
