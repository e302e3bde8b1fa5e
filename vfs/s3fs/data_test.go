//go:build unix

package s3fs

import (
	"bytes"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"syscall"
	"testing"
	"time"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

func TestPartsStayWithinTheLimitsOfS3(t *testing.T) {
	b := newBucket(nil, transport{}, "", "", nil)
	for i := 0; b.partAt(i) < maxFileBytes; i++ {
		if size := b.partAt(i+1) - b.partAt(i); i >= maxParts || size < smallestPart || size > 5<<30 {
			t.Fatalf("part %d has %d bytes", i+1, size)
		}
	}
}

func TestLargeFilesGoInPartsWhileTheyAreWritten(t *testing.T) {
	s, data, then := newSite(t), noise(2*smallestPart+100), time.Unix(1e9, 0)
	storage, sent := s.open(), make(chan struct{}, 10)
	s.meddleWith(func(_ http.ResponseWriter, r *http.Request) bool {
		if kindOf(r) == "put part" {
			sent <- struct{}{}
		}
		return false
	})
	f := s.file(storage.Create("/f"))
	made := s.count(func() {
		s.ok(vfstest.Err(f.Write(data)))
		<-sent
		copy(data[10:], "a header, written last")
		s.ok(vfstest.Err(f.WriteAt(data[:100], 0)))
		s.ok(f.(*vfs.File).Chtimes(then, then))
		s.stores("f", nil)
		s.ok(f.Close())
	})
	s.stores("f", data)
	if made["put part"] != 4 || made["put"] != 0 {
		t.Errorf("made the requests %v, want three parts and one again", made)
	}
	if got := s.stat(s.open(), "/f").ModTime(); !got.Equal(then) {
		t.Errorf("the time is %v, want %v", got, then)
	}
	if left := s.spooled(""); left != nil {
		t.Errorf("%d spool files are left", len(left))
	}
}

func TestRandomWritesEndAsOnDisk(t *testing.T) {
	s, random := newSite(t), rand.New(rand.NewPCG(3, 4))
	want, source := noise(smallestPart+5000), noise(3<<20)
	s.plant("f", want)
	f := s.file(s.open().OpenFile("/f", os.O_RDWR, 0))
	resize := func(size int) { want = append(want, make([]byte, max(size-len(want), 0))...)[:size] }
	for step := range 24 {
		offset, data := random.IntN(2*smallestPart), source[random.IntN(len(source)):]
		switch step % 8 {
		case 2:
			resize(offset / 4)
			s.ok(f.Truncate(int64(len(want))))
		case 7:
			s.ok(f.Sync())
			s.stores("f", want)
		case 3, 4, 5:
			offset = len(want)
			fallthrough
		default:
			resize(max(len(want), offset+len(data)))
			copy(want[offset:], data)
			s.ok(vfstest.Err(f.WriteAt(data, int64(offset))))
		}
	}
	s.fails(syscall.EFBIG, vfstest.Err(f.WriteAt([]byte("x"), maxFileBytes)))
	s.fails(syscall.EFBIG, f.Truncate(maxFileBytes+1))
}

func TestReadsAreRangedAndRunAhead(t *testing.T) {
	s, data := newSite(t), noise(3*chunkSize+7)
	s.plant("f", data)
	f, piece := s.file(s.open().Open("/f")), make([]byte, 64<<10)
	if made := s.count(func() { s.ok(vfstest.Err(f.ReadAt(piece, 9<<20))) }); made["get"] != 1 || !bytes.Equal(piece, data[9<<20:][:len(piece)]) {
		t.Errorf("one read in the middle made the requests %v, or read wrongly", made)
	}
	var read bytes.Buffer
	made := s.count(func() { s.ok(vfstest.Err(io.CopyBuffer(struct{ io.Writer }{&read}, f, piece))) })
	if !bytes.Equal(read.Bytes(), data) || made["get"] > 12 {
		t.Errorf("read %d bytes of %d, or wrong ones, with the requests %v", read.Len(), len(data), made)
	}
	random := rand.New(rand.NewPCG(5, 6))
	for offset, i := 0, 0; i < 200; i++ {
		offset = (offset + len(data) + random.IntN(600<<10) - 200<<10) % len(data)
		n, _ := f.ReadAt(piece, int64(offset))
		if !bytes.Equal(piece[:n], data[offset:min(offset+len(piece), len(data))]) {
			t.Fatalf("wrong bytes at %d", offset)
		}
	}
}

func TestAReaderNeverGetsPartOfAnotherObject(t *testing.T) {
	s := newSite(t, "f", "g")
	storage := s.open()
	replaced, renamed := s.file(storage.Open("/f")), s.file(storage.Open("/g"))
	s.plant("f", []byte("x"))
	s.fails(syscall.ESTALE, vfstest.Err(io.ReadAll(replaced)))
	if got, err := afero.ReadFile(storage, "/f"); string(got) != "x" {
		t.Errorf("a new handle reads %q, %v", got, err)
	}
	s.fails(syscall.ESTALE, vfstest.Err(io.ReadAll(replaced)))
	s.ok(storage.Rename("/g", "/h"))
	s.ok(storage.Rename("/f", "/h"))
	if got, err := io.ReadAll(renamed); string(got) != "g" {
		t.Errorf("a handle on a file that was renamed and replaced reads %q, %v", got, err)
	}
}

func TestCopiesAreMadeOnTheServer(t *testing.T) {
	for name, c := range map[string]struct {
		size    int
		request string
	}{"whole": {maxRelayed + 1, "copy"}, "in parts": {smallestPart + 1, "copy part"}} {
		t.Run(name, func(t *testing.T) {
			s, data := newSite(t), noise(c.size)
			s.plant("f", data)
			store := storeOf(s.open())
			source, _, err := store.Open("f", os.O_RDONLY, 0)
			s.ok(err)
			made := s.count(func() {
				s.ok(store.Clone(source, "g", 0o644))
				s.fails(syscall.EEXIST, store.Clone(source, "g", 0o644))
				s.ok(store.Rename("g", "h", false))
			})
			if made["get"]+made["put part"] > 0 || made[c.request] < 2 {
				t.Errorf("made the requests %v, want %q and no transfer", made, c.request)
			}
			s.holds("f", "h")
			s.stores("h", data)
		})
	}
}
