package sftpfs

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"time"
)

// maxReplyBytes is the limit of package sftp, and of OpenSSH.
const maxReplyBytes = 256 << 10

var errBadReply = errors.New("the server's reply is not valid SFTP")

// stream carries the packets of package sftp, which has no time-outs. It knows which
// requests are open, so it can tell a silent server from an idle connection.
type stream struct {
	in      *bufio.Reader
	out     io.Writer
	socket  io.Closer
	timeout time.Duration

	request       []byte // package sftp writes one packet at a time, in pieces
	reply, unread []byte

	mu       sync.Mutex
	open     map[uint32]byte // the type of each request that awaits its reply
	heard    time.Time       // or when the wait began
	watchdog *time.Timer
	cause    error
	tell     func(cause error)
}

func newStream(channel io.ReadWriter, socket io.Closer, timeout time.Duration) *stream {
	return &stream{in: bufio.NewReader(channel), out: channel, socket: socket, timeout: timeout, open: map[uint32]byte{}}
}

// discard keeps what a server says on the side from using up the channel's window.
func discard(r io.Reader) { _, _ = io.Copy(io.Discard, r) }

func (s *stream) Write(p []byte) (int, error) {
	s.request = append(s.request, p...)
	if len(s.request) < headerBytes || len(s.request) < 4+int(binary.BigEndian.Uint32(s.request)) {
		return len(p), nil
	}
	packet := unwrap(s.request)
	s.request = s.request[:0]
	s.await(packet)
	if _, err := s.out.Write(packet); err != nil {
		return 0, s.end(err)
	}
	return len(p), nil
}

func (s *stream) Read(p []byte) (int, error) {
	if len(s.unread) == 0 {
		if err := s.receive(); err != nil {
			return 0, s.end(err)
		}
	}
	n := copy(p, s.unread)
	s.unread = s.unread[n:]
	return n, nil
}

func (s *stream) receive() error {
	head, err := s.in.Peek(4)
	if err != nil {
		return err
	}
	length := binary.BigEndian.Uint32(head)
	if length < headerBytes-4 || length > maxReplyBytes {
		return errBadReply
	}
	size := 4 + int(length)
	if cap(s.reply) < size {
		s.reply = make([]byte, size)
	}
	reply := s.reply[:size]
	if _, err := io.ReadFull(s.in, reply); err != nil {
		return err
	}
	if asked, ok := s.answered(reply); !ok || !vet(asked, reply) {
		return errBadReply
	}
	s.unread = reply
	return nil
}

// idOf pairs a reply with its request. The first two packets have the protocol's
// version in that place, and must agree on it.
func idOf(packet []byte) uint32 { return binary.BigEndian.Uint32(packet[5:]) }

func (s *stream) await(request []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.open) == 0 {
		s.heard = time.Now()
	}
	if s.open[idOf(request)] = request[4]; s.watchdog == nil {
		s.watchdog = time.AfterFunc(s.timeout, s.watch)
	}
}

func (s *stream) answered(reply []byte) (asked byte, ok bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	asked, ok = s.open[idOf(reply)]
	delete(s.open, idOf(reply))
	s.heard = time.Now()
	return asked, ok
}

func (s *stream) watch() {
	s.mu.Lock()
	left, waiting := s.timeout-time.Since(s.heard), len(s.open) > 0
	if s.watchdog = nil; waiting && left > 0 {
		s.watchdog = time.AfterFunc(left, s.watch)
	}
	s.mu.Unlock()
	if waiting && left <= 0 {
		_ = s.end(fmt.Errorf("no answer for %v: %w", s.timeout, os.ErrDeadlineExceeded))
	}
}

// onLoss sets who hears of the end, or with nil nobody.
func (s *stream) onLoss(tell func(cause error)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.tell = tell
}

// end closes the socket, which frees all who wait, and returns the first cause as lost.
func (s *stream) end(cause error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.cause == nil {
		s.cause = lost{cause}
		if _ = s.socket.Close(); s.tell != nil {
			s.tell(cause)
		}
	}
	return s.cause
}

// ended returns nil while the stream works.
func (s *stream) ended() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.cause
}

// Close is called by package sftp when it cannot go on.
func (s *stream) Close() error {
	_ = s.end(errBadReply)
	return nil
}
