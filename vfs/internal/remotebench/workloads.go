//go:build linux

package main

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"

	"github.com/minio/minio-go/v7"
)

const mebibyte = 1 << 20

// eachBlock gives the large file's content a mebibyte at a time. The blocks cannot be
// compressed or mistaken for each other, and cost next to nothing to make.
func (l *lab) eachBlock(use func(block []byte) error) error {
	block := make([]byte, mebibyte)
	_, _ = rand.NewChaCha8([32]byte{}).Read(block) // it cannot fail
	for n := range l.mebibytes {
		for page := 0; page < mebibyte; page += 4096 {
			binary.BigEndian.PutUint64(block[page:], uint64(n))
		}
		if err := use(block); err != nil {
			return err
		}
	}
	return nil
}

func (l *lab) writeLarge(to io.Writer) error {
	return l.eachBlock(func(block []byte) error {
		_, err := to.Write(block)
		return err
	})
}

// checkLarge reads and closes what should be the large file.
func (l *lab) checkLarge(from io.ReadCloser, err error) error {
	if err != nil {
		return err
	}
	got := make([]byte, mebibyte)
	err = l.eachBlock(func(block []byte) error {
		if _, err := io.ReadFull(from, got); err != nil || bytes.Equal(got, block) {
			return err
		}
		return errors.New("the content is wrong")
	})
	if n, _ := from.Read(got); err == nil && n > 0 {
		err = errors.New("the file is too long")
	}
	return errors.Join(err, from.Close())
}

func (l *lab) size() int64 { return int64(l.mebibytes) * mebibyte }

func (l *lab) compareReads(ctx context.Context) error {
	const key = "read"
	content, feed := io.Pipe()
	go func() { feed.CloseWithError(l.writeLarge(feed)) }()
	if _, err := l.server.Client.PutObject(ctx, l.server.Bucket, key, content, l.size(), minio.PutObjectOptions{}); err != nil {
		return errors.Join(err, content.Close())
	}
	// The first subject should find the server's caches as the others do.
	if err := l.checkLarge(l.server.Client.GetObject(ctx, l.server.Bucket, key, minio.GetObjectOptions{})); err != nil {
		return err
	}
	return l.compare(ctx, workload{
		title: fmt.Sprintf("read %d MiB", l.mebibytes),
		run:   func(dir string) error { return l.checkLarge(os.Open(filepath.Join(dir, key))) },
	}, l.rclone())
}

func (l *lab) compareWrites(ctx context.Context) error {
	const key = "written"
	stored := func() bool {
		info, err := l.server.Client.StatObject(ctx, l.server.Bucket, key, minio.StatObjectOptions{})
		return err == nil && info.Size == l.size()
	}
	return l.compare(ctx, workload{
		title: fmt.Sprintf("write %d MiB until it is stored", l.mebibytes),
		run: func(dir string) error {
			f, err := os.Create(filepath.Join(dir, key))
			if err != nil {
				return err
			}
			if err := errors.Join(l.writeLarge(f), f.Close()); err != nil {
				return err
			}
			return await(ctx, "the upload", stored)
		},
		afterwards: func() error {
			return errors.Join(l.checkLarge(l.server.Client.GetObject(ctx, l.server.Bucket, key, minio.GetObjectOptions{})),
				l.server.Client.RemoveObject(ctx, l.server.Bucket, key, minio.RemoveObjectOptions{}))
		},
		// By default the cache would wait five seconds before it uploads.
	}, l.rclone(), l.rclone("--vfs-cache-mode", "writes", "--vfs-write-back", "0s"))
}

func (l *lab) compareListings(ctx context.Context) error {
	const folder, content = "listed", "seven b"
	var planters sync.WaitGroup
	failures := make([]error, 8)
	for i := range failures {
		planters.Go(func() {
			for n := i; n < l.objects && failures[i] == nil; n += len(failures) {
				failures[i] = l.put(ctx, fmt.Sprintf("%s/object-%06d", folder, n), content)
			}
		})
	}
	planters.Wait()
	if err := errors.Join(failures...); err != nil {
		return err
	}
	return l.compare(ctx, workload{
		title: fmt.Sprintf("ls -l of %d objects", l.objects),
		run: func(dir string) error {
			ls := exec.CommandContext(ctx, "ls", "-l", filepath.Join(dir, folder))
			ls.Env, ls.Stderr = l.env, os.Stderr
			listing, err := ls.Output()
			found := 0
			for line := range strings.Lines(string(listing)) {
				if fields := strings.Fields(line); len(fields) > 4 && fields[4] == fmt.Sprint(len(content)) {
					found++
				}
			}
			if err == nil && found != l.objects {
				err = fmt.Errorf("ls shows %d objects of the right size", found)
			}
			return err
		},
	}, l.rclone(), l.rclone("--use-server-modtime"))
}

func (l *lab) put(ctx context.Context, key, content string) error {
	_, err := l.server.Client.PutObject(ctx, l.server.Bucket, key, strings.NewReader(content), int64(len(content)), minio.PutObjectOptions{})
	return err
}
