//go:build linux

package main

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"syscall"
)

const (
	page       = 4 << 10
	chunk      = 1 << 20
	largeSize  = 256 * chunk
	smallFiles = 2000
	perFolder  = 50
)

// workload uses what the ones before it in its list left.
type workload struct {
	name string
	run  func(dir string) error
}

var onLargeFiles = []workload{
	{"seq_write", func(dir string) error { return fill(dir+"/large", chunk, largeSize) }},
	{"seq_read", func(dir string) error { return verify(dir+"/large", chunk, largeSize/chunk, inOrder) }},
	{"random_read", func(dir string) error { return verify(dir+"/large", page, 40_000, atRandom()) }},
	{"small_writes", func(dir string) error { return fill(dir+"/log", page, 20_000*page) }},
}

var onSmallFiles = []workload{
	{"create", createSmall},
	{"walk", func(dir string) error { return walk(dir+"/small", smallFiles) }},
	{"read_small", func(dir string) error {
		return eachSmall(dir, func(name string) error { return verify(name, page, 1, inOrder) })
	}},
	{"delete", func(dir string) error { return os.RemoveAll(dir + "/small") }},
}

// pattern is what every file holds, repeated.
var pattern = func() []byte {
	p := make([]byte, chunk)
	_, _ = rand.NewChaCha8([32]byte{}).Read(p) // it cannot fail
	return p
}()

// warmUp has a virtual machine touch its memory before anything is timed.
func warmUp(dir string) error {
	err := errors.Join(os.RemoveAll(dir+"/log"), os.RemoveAll(dir+"/large"), fill(dir+"/large", chunk, largeSize))
	return errors.Join(err, os.Remove(dir+"/large"))
}

// withFile avoids package os, whose poller would add calls of its own.
func withFile(name string, flag int, use func(fd int) error) error {
	fd, err := syscall.Open(name, flag, 0o644)
	if err != nil {
		return err
	}
	return errors.Join(use(fd), syscall.Close(fd))
}

func fill(name string, step, size int) error {
	return withFile(name, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, func(fd int) error {
		for at := 0; at < size; at += step {
			if n, err := syscall.Write(fd, pattern[at%chunk:][:step]); n != step {
				return errors.Join(fmt.Errorf("wrote %d bytes of %d", n, step), err)
			}
		}
		return nil
	})
}

func inOrder(i int) int { return i }

func atRandom() func(int) int {
	source := rand.New(rand.NewPCG(1, 1))
	return func(int) int { return source.IntN(largeSize / page) }
}

func verify(name string, step, reads int, place func(i int) int) error {
	buffer := make([]byte, step)
	return withFile(name, os.O_RDONLY, func(fd int) error {
		for i := range reads {
			at := place(i) * step
			if n, err := syscall.Pread(fd, buffer, int64(at)); n != step || !bytes.Equal(buffer, pattern[at%chunk:][:step]) {
				return errors.Join(fmt.Errorf("wrong data at %d in %s", at, name), err)
			}
		}
		return nil
	})
}

func eachSmall(dir string, use func(name string) error) error {
	for i := range smallFiles {
		if err := use(fmt.Sprintf("%s/small/%d/inner/%d", dir, i/perFolder, i)); err != nil {
			return err
		}
	}
	return nil
}

func createSmall(dir string) error {
	var folder string
	return eachSmall(dir, func(name string) error {
		if filepath.Dir(name) != folder {
			folder = filepath.Dir(name)
			if err := os.MkdirAll(folder, 0o755); err != nil {
				return err
			}
		}
		return fill(name, page, page)
	})
}

func walk(dir string, want int) error {
	found := 0
	err := filepath.WalkDir(dir, func(_ string, e fs.DirEntry, err error) error {
		if err == nil && !e.IsDir() {
			found++
			_, err = e.Info()
		}
		return err
	})
	if err == nil && found != want {
		return fmt.Errorf("found %d files of %d", found, want)
	}
	return err
}
