//go:build unix

package sftpfs

import (
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"syscall"
	"testing"

	"github.com/fencefs/fencefs/vfs/internal/driver"
	"github.com/fencefs/fencefs/vfs/internal/loopback"
)

const kernelRequest = 128 << 10

// While the wire is silent, whatever returns or is sent has needed no round trip.
func TestPipelining(t *testing.T) {
	s, data := newSite(t), noise(4<<20)
	f, c := s.open("f", creating), s.conn()
	s.wire.Silence()
	for at := 0; at < batchBytes; at += kernelRequest {
		s.ok(second(f.WriteAt(data[at:at+kernelRequest], int64(at))))
	}
	s.wire.Mend()
	s.ok(second(f.WriteAt(data[batchBytes:], batchBytes)))
	if size := s.info("f").Size; size != int64(len(data)) {
		t.Fatalf("the size is %d", size)
	}
	for at := 0; at < len(data); at += kernelRequest {
		if at == 1<<20 {
			for _, b := range f.(*file).reader.blocks {
				<-b.done
			}
			s.wire.Silence()
		}
		if at == 2<<20 {
			s.wire.Mend()
		}
		s.reads(f, int64(at), data[at:at+kernelRequest])
	}
	s.ok(f.Close())

	s.plant("a/b/c/d/e", "")
	folder := s.open("a/b/c/d", os.O_RDONLY)
	s.ok(second(folder.List()))
	s.wire.Silence()
	s.ok(second(folder.Lstat("e")))
	looked := make(chan error)
	go func() { looked <- second(s.Lstat("a/b/c/d/e")) }()
	s.eventually("every segment is asked for", func() bool { return s.openRequests(c) == 5 })
	s.wire.Mend()
	s.ok(<-looked)
}

func TestTransfersAgainstAModel(t *testing.T) {
	s, random, source := newSite(t), rand.New(rand.NewPCG(7, 7)), noise(1<<20)
	files := []driver.File{s.open("f", creating), s.open("f", os.O_RDWR)}
	appender := s.open("f", os.O_WRONLY|os.O_APPEND)
	var model []byte
	resize := func(size int) { model = append(model, make([]byte, max(size-len(model), 0))...)[:size] }
	next := 0
	for step := range 600 {
		if step == 400 { // from here on, no buffers are to be had
			s.ahead.used.Add(budgetBytes)
			s.behind.used.Add(budgetBytes)
		}
		f, at, size := files[random.IntN(2)], random.IntN(400_000), 1+random.IntN(1<<random.IntN(18))
		data := source[random.IntN(500_000):][:size]
		switch random.IntN(12) {
		case 0, 1, 2:
			s.ok(second(f.WriteAt(data, int64(at))))
			resize(max(len(model), at+size))
			copy(model[at:], data)
		case 3, 4:
			model = append(model, data...)
			if _, end, err := appender.Append(data); err != nil || end != int64(len(model)) {
				t.Fatalf("step %d: appending ended at %d, %v; want %d", step, end, err, len(model))
			}
		case 5:
			s.ok(f.Truncate(int64(at)))
			resize(at)
		case 6:
			if got := s.info("f").Size; got != int64(len(model)) {
				t.Fatalf("step %d: the size is %d, want %d", step, got, len(model))
			}
		case 7:
			next = at
		default:
			got, want := make([]byte, size), model[min(next, len(model)):min(next+size, len(model))]
			n, err := files[0].ReadAt(got, int64(next))
			if !slices.Equal(got[:n], want) || n < size && !errors.Is(err, io.EOF) || n == size && err != nil {
				t.Fatalf("step %d: reading %d at %d of %d gave %d, %v", step, size, next, len(model), n, err)
			}
			next += n
		}
	}
	for _, f := range append(files, appender) {
		s.ok(f.Close())
	}
	s.holds("f", string(model))
	if ahead, behind := s.ahead.used.Load(), s.behind.used.Load(); ahead != budgetBytes || behind != budgetBytes {
		t.Errorf("%d and %d bytes were not given back", ahead-budgetBytes, behind-budgetBytes)
	}
}

func TestReaderSeesAnotherClient(t *testing.T) {
	s := newSite(t)
	s.plant("f", "one")
	f := s.open("f", os.O_RDONLY)
	s.reads(f, 0, []byte("o"))
	s.plant("f", "two")
	s.reads(f, 0, []byte("two"))
	s.plant("f", "two more")
	s.reads(f, 3, []byte(" more"))
}

func TestLateWriteError(t *testing.T) {
	s := newSite(t, "ForceCommand internal-sftp -P write")
	s.plant("f", "old")
	f, other := s.open("f", os.O_RDWR), s.open("f", os.O_RDWR)
	s.ok(second(f.WriteAt([]byte("new"), 0)))
	s.reads(other, 0, []byte("old"))
	s.ok(other.Close())
	for _, err := range []error{f.Sync(), f.Sync(), second(f.WriteAt([]byte("x"), 0)), f.Truncate(0), f.Close()} {
		s.is(syscall.EACCES, err)
	}
	s.logged(1, `all that was written to "f"`)

	f = s.open("f", os.O_WRONLY)
	s.ok(second(f.WriteAt([]byte("new"), 0)))
	s.is(syscall.EACCES, f.Close())
	s.is(syscall.EACCES, second(s.open("f", os.O_WRONLY|os.O_SYNC).WriteAt([]byte("new"), 0)))
	s.holds("f", "old")
}

func BenchmarkTransfer(b *testing.B) {
	const size = 256 << 20
	s, data := must(newStorage(optionsFor(loopback.SSH(b), b.TempDir()))), noise(kernelRequest)
	b.Cleanup(func() { _ = s.Close() })
	pass := func(flag int, move func(driver.File, []byte, int64) (int, error)) {
		f, _, err := s.Open("f", flag, 0o644)
		for at := int64(0); at < size && err == nil; at += kernelRequest {
			_, err = move(f, data, at)
		}
		if err != nil || f.Close() != nil {
			b.Fatal(err)
		}
	}
	pass(creating, driver.File.WriteAt)
	run := func(name string, flag int, move func(driver.File, []byte, int64) (int, error)) {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(size)
			for b.Loop() {
				pass(flag, move)
			}
		})
	}
	run("write", os.O_WRONLY|os.O_TRUNC, driver.File.WriteAt)
	run("read", os.O_RDONLY, driver.File.ReadAt)
}
