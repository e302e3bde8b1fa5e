package localfs

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func TestOpenWaitsForALeaseToEnd(t *testing.T) {
	dir := t.TempDir()
	holder, err := unix.Open(filepath.Join(dir, "f"), unix.O_RDONLY|unix.O_CREAT|unix.O_CLOEXEC, 0o600)
	if err != nil {
		t.Fatal(err)
	}
	defer closeQuietly(holder)
	d, err := open(dir)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = d.Close() }()
	if _, err := unix.FcntlInt(uintptr(holder), unix.F_SETLEASE, unix.F_RDLCK); err != nil {
		t.Fatal(err)
	}
	opened := make(chan error, 1)
	go func() {
		f, _, err := d.Open("f", os.O_WRONLY, 0)
		if err == nil {
			err = f.Close()
		}
		opened <- err
	}()
	// The kernel reports the lease as ending once an open has met it.
	for lease := unix.F_RDLCK; lease == unix.F_RDLCK && len(opened) == 0; time.Sleep(time.Millisecond) {
		lease, _ = unix.FcntlInt(uintptr(holder), unix.F_GETLEASE, 0)
	}
	if _, err := unix.FcntlInt(uintptr(holder), unix.F_SETLEASE, unix.F_UNLCK); err != nil {
		t.Error(err)
	}
	if err := <-opened; err != nil {
		t.Errorf("opening a file under a brief lease gave %v", err)
	}
}
