package s3fs

import (
	"context"
	"io"

	"github.com/minio/minio-go/v7"
)

// Limits of S3.
const (
	maxParts     = 10_000
	maxFileBytes = 5 << 40
	maxKeyBytes  = 1024
)

// partAt returns where a part starts. The final size is not known while a file is
// written, so parts double every thousand: to 4 GiB in the largest file.
func (b *bucket) partAt(index int) int64 {
	const thousand = maxParts / 10
	size := b.partSize << (index / thousand)
	return (size-b.partSize)*thousand + size*int64(index%thousand)
}

func (b *bucket) beginParts(next *object) (id string, err error) {
	err = b.call(func() (err error) {
		id, err = b.core.NewMultipartUpload(context.Background(), b.name, next.key, minio.PutObjectOptions{UserMetadata: next.headers()})
		if err == nil && id == "" {
			return errUnfinished
		}
		return err
	})
	return id, err
}

// putPart sends the part with that index of content, which has size bytes.
func (b *bucket) putPart(key, id string, index int, content io.ReaderAt, size int64) (part minio.CompletePart, err error) {
	offset := b.partAt(index)
	size = min(size, b.partAt(index+1)) - offset
	digest, err := digestOf(content, offset, size)
	if err != nil {
		return part, err
	}
	err = b.call(func() error {
		sent, err := b.core.PutObjectPart(context.Background(), b.name, key, id, index+1, io.NewSectionReader(content, offset, size), size,
			minio.PutObjectPartOptions{Md5Base64: digest, DisableContentSha256: true})
		part = minio.CompletePart{PartNumber: index + 1, ETag: sent.ETag}
		return err
	})
	return part, err
}

func (b *bucket) endParts(next object, id string, parts []minio.CompletePart, only condition) (object, error) {
	next, err := b.write(next, func() (string, error) {
		made, err := b.core.CompleteMultipartUpload(only.context(), b.name, next.key, id, parts, minio.PutObjectOptions{})
		return made.ETag, err
	})
	if err != nil {
		return next, err
	}
	// Not every server goes on to use the ETag that it has answered with.
	if now, err := b.head(next.key); err == nil && now.sameWrite(next) {
		return now, nil
	}
	return next, nil
}

// abandonParts does what it can. A lifecycle rule of the bucket has to clear the rest.
func (b *bucket) abandonParts(key, id string) {
	_ = b.call(func() error { return b.core.AbortMultipartUpload(context.Background(), b.name, key, id) })
}
