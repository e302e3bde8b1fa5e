//go:build unix

package sftpfs

import (
	"bytes"
	"io"
	"log"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/fencefs/fencefs/vfs/internal/driver"
	"github.com/fencefs/fencefs/vfs/internal/loopback"
)

const (
	creating   = os.O_RDWR | os.O_CREATE | os.O_EXCL
	typeRename = 18
)

// site is a driver on a fresh folder, which the test also reaches from behind.
type site struct {
	*storage
	t    *testing.T
	dir  string
	wire *loopback.Wire
	said *transcript
}

type transcript struct {
	sync.Mutex
	text strings.Builder
}

func (l *transcript) Write(p []byte) (int, error) {
	l.Lock()
	defer l.Unlock()
	return l.text.Write(p)
}

func optionsFor(server *loopback.SSHServer, dir string) Options {
	return Options{Host: server.Address, User: server.User, KeyFile: server.KeyFile, HostKey: server.HostKey, Path: dir}
}

func newSite(t *testing.T, settings ...string) *site {
	server := loopback.SSH(t, settings...)
	wire, o := loopback.NewWire(t, server.Address), optionsFor(server, t.TempDir())
	o.Host = wire.Address
	s := siteWith(t, o)
	s.wire = wire
	return s
}

func siteWith(t *testing.T, o Options) *site {
	t.Helper()
	s := &site{t: t, dir: o.Path, said: &transcript{}}
	o.Log = log.New(s.said, "", 0)
	var err error
	s.storage, err = newStorage(o)
	s.ok(err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func (s *site) ok(err error) {
	s.t.Helper()
	s.is(nil, err)
}

func (s *site) is(want, got error) {
	s.t.Helper()
	if got != want { //nolint:errorlint // it has to be bare
		s.t.Fatalf("got the error %v, want %v", got, want)
	}
}

func second[T any](_ T, err error) error { return err }

func (s *site) logged(times int, words string) {
	s.t.Helper()
	s.said.Lock()
	defer s.said.Unlock()
	if got := s.said.text.String(); strings.Count(got, words) != times {
		s.t.Fatalf("the log should say %q %d times:\n%s", words, times, got)
	}
}

func (s *site) at(name string) string { return filepath.Join(s.dir, name) }

func (s *site) plant(name, content string) {
	s.t.Helper()
	s.ok(os.MkdirAll(filepath.Dir(s.at(name)), 0o755))
	s.ok(os.WriteFile(s.at(name), []byte(content), 0o644))
}

func (s *site) holds(name, content string) {
	s.t.Helper()
	if got, err := os.ReadFile(s.at(name)); err != nil || string(got) != content {
		s.t.Fatalf("%s holds %d bytes, %.40q, %v; want %d, %.40q", name, len(got), got, err, len(content), content)
	}
}

func (s *site) open(name string, flag int) driver.File {
	s.t.Helper()
	f, _, err := s.Open(name, flag, 0o644)
	s.ok(err)
	s.t.Cleanup(func() { _ = f.Close() })
	return f
}

func (s *site) tryOpen(name string, flag int) error {
	f, _, err := s.Open(name, flag, 0o644)
	if err == nil {
		err = f.Close()
	}
	return err
}

func (s *site) info(name string) *driver.Info {
	s.t.Helper()
	info, err := s.Lstat(name)
	s.ok(err)
	return &info
}

func (s *site) reads(f driver.File, offset int64, want []byte) {
	s.t.Helper()
	got := make([]byte, len(want))
	if n, err := f.ReadAt(got, offset); err != nil || !bytes.Equal(got[:n], want) {
		s.t.Fatalf("reading %d bytes at %d gave %d, %.20q, %v; want %.20q", len(want), offset, n, got, err, want)
	}
}

func (s *site) conn() *connection {
	s.t.Helper()
	c, err := s.connection()
	s.ok(err)
	return c
}

func (s *site) openRequests(c *connection) int {
	c.stream.mu.Lock()
	defer c.stream.mu.Unlock()
	return len(c.stream.open)
}

func (s *site) eventually(what string, holds func() bool) {
	s.t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.t.Fatalf("waited in vain until %s", what)
		}
	}
}

// tap lets a test act once, just before a request goes out.
type tap struct {
	io.Writer
	when func(kind byte) bool
	act  func()
}

func (t *tap) Write(packet []byte) (int, error) {
	if act := t.act; act != nil && t.when(packet[4]) {
		t.act = nil
		act()
	}
	return t.Writer.Write(packet)
}

func (s *site) before(kind byte, act func()) {
	stream := s.conn().stream
	stream.out = &tap{stream.out, func(k byte) bool { return k == kind }, act}
}

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}
