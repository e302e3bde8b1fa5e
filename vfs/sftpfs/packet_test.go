//go:build unix

package sftpfs

import (
	"encoding/binary"
	"errors"
	"io"
	"net"
	"os"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// oddServer answers as OpenSSH never would. Its root holds what odd makes of each request.
func oddServer(t *testing.T, root string, odd func(kind byte) request) (*site, error) {
	near, far := net.Pipe()
	t.Cleanup(func() { _ = far.Close() })
	go func() {
		head := make([]byte, headerBytes)
		for second(io.ReadFull(far, head)) == nil {
			_, _ = io.CopyN(io.Discard, far, int64(binary.BigEndian.Uint32(head))-5)
			var reply request
			switch head[4] {
			case 1: // the greeting
				reply = newRequest(2)
			case typeRealpath:
				reply = newRequest(typeName).numbers(1).text(root).text("").numbers(0)
			case typeStat:
				reply = withMode(0o40755)
			case typeOpen, typeOpendir:
				reply = newRequest(102).text("handle")
			default:
				reply = odd(head[4])
			}
			_, _ = far.Write(slices.Concat(request{}.numbers(uint32(len(reply)+4)), reply[:1], head[5:], reply[1:]))
		}
	}()
	s := newSite(t)
	s.wire.CutAfter(0)
	c, err := s.start(newStream(near, near, time.Minute), "SSH-2.0-odd")
	if err == nil {
		s.lend(c)
	}
	return s, err
}

func withMode(mode uint32) request { return newRequest(105).numbers(hasMode, mode) }

func status(code uint32) request { return newRequest(typeStatus).numbers(code).text("").text("") }

func TestListedNamesAreSegments(t *testing.T) {
	names := []string{"..", ".", "", "/", "a/b", "../c", "d/", "e\x00", "good"}
	listing := newRequest(typeName).numbers(uint32(len(names)))
	for _, name := range names {
		listing = listing.text(name).text("").numbers(hasSize|hasMode|hasExtended, 0, 1, 0o100644, 1).text("key").text("value")
	}
	replies := []request{listing, status(1), status(0)}
	s := must(oddServer(t, "/", func(byte) (reply request) {
		reply, replies = replies[0], replies[1:]
		return reply
	}))
	if got, err := s.open(".", os.O_RDONLY).List(); !slices.Equal(got, []driver.Entry{{Name: "good"}}) {
		t.Errorf("the listing is %v, %v", got, err)
	}
}

func TestOddReplies(t *testing.T) {
	always := func(reply request) *site { return must(oddServer(t, "/", func(byte) request { return reply })) }
	s := always(status(0))
	s.is(syscall.EIO, second(s.Lstat("f")))
	s = always(status(1))
	s.is(syscall.EIO, second(s.Lstat("f")))
	s = always(withMode(0o644)) // of no known type
	s.is(syscall.EPERM, s.tryOpen("f", os.O_RDONLY))
	s.is(syscall.ENOTDIR, second(s.Lstat("f/g")))
	s = always(status(2))
	s.is(syscall.ENOTSUP, s.Symlink("f", "l"))

	s = must(oddServer(t, "/", func(kind byte) request {
		if kind == typeRead {
			return newRequest(typeData).text("")
		}
		return withMode(0o100644)
	}))
	s.is(syscall.EIO, second(s.open("f", os.O_RDONLY).ReadAt(make([]byte, 1), 0)))

	_, err := oddServer(t, "/C:/Users", nil)
	if _, refused := errors.AsType[refusal](err); !refused {
		t.Errorf("a server with drive letters gave %v", err)
	}
}
