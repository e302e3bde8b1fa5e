package loopback

import (
	"net"
	"sync"
	"testing"
)

// Wire relays connections to a server, and fails as a network does.
type Wire struct {
	// Address is where clients connect.
	Address string

	mu      sync.Mutex
	changed *sync.Cond
	conns   map[net.Conn]struct{}
	carried int64
	cutAt   int64 // the count of bytes at which to cut, or -1
	silent  bool
}

// NewWire relays to the server at address until the test ends.
func NewWire(t testing.TB, address string) *Wire {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	w := &Wire{Address: listener.Addr().String(), conns: map[net.Conn]struct{}{}, cutAt: -1}
	w.changed = sync.NewCond(&w.mu)
	t.Cleanup(func() {
		_ = listener.Close()
		w.CutAfter(0)
	})
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go w.connect(client, address)
		}
	}()
	return w
}

// Carried returns how many bytes have passed, in both directions.
func (w *Wire) Carried() int64 {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.carried
}

// CutAfter lets so many more bytes pass. Then it ends every connection, and new
// ones too until Mend.
func (w *Wire) CutAfter(bytes int64) {
	w.set(func() { w.cutAt, w.silent = w.carried+bytes, false })
}

// Silence holds back all bytes until Mend, but keeps and accepts connections.
func (w *Wire) Silence() { w.set(func() { w.silent = true }) }

// Mend undoes CutAfter and Silence.
func (w *Wire) Mend() { w.set(func() { w.cutAt, w.silent = -1, false }) }

func (w *Wire) set(change func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if change(); w.carried == w.cutAt {
		for conn := range w.conns {
			_ = conn.Close()
		}
		clear(w.conns)
	}
	w.changed.Broadcast()
}

func (w *Wire) connect(client net.Conn, address string) {
	server, err := net.Dial("tcp", address)
	if err != nil {
		_ = client.Close()
		return
	}
	w.set(func() { w.conns[client], w.conns[server] = struct{}{}, struct{}{} })
	go w.relay(client, server)
	w.relay(server, client)
}

func (w *Wire) relay(from, to net.Conn) {
	defer w.set(func() {
		_, _ = from.Close(), to.Close()
		delete(w.conns, from)
	})
	buffer := make([]byte, 64<<10)
	for {
		n, err := from.Read(buffer)
		passed := w.admit(n)
		if _, failed := to.Write(buffer[:passed]); failed != nil || err != nil || passed < n {
			return
		}
	}
}

// admit returns how many of n bytes may pass.
func (w *Wire) admit(n int) int {
	w.mu.Lock()
	defer w.mu.Unlock()
	for w.silent {
		w.changed.Wait()
	}
	if w.cutAt >= 0 {
		n = int(min(int64(n), w.cutAt-w.carried))
	}
	w.carried += int64(n)
	return n
}
