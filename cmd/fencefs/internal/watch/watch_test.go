package watch

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func watched(t *testing.T) (*File, string) {
	name := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(name, []byte("one"), 0o600))
	f := New(name)
	must(t, f.Read(func() error { return nil }))
	wantPolls(t, f, false, false)
	return f, name
}

func wantPolls(t *testing.T, f *File, want ...bool) {
	t.Helper()
	for i, changed := range want {
		if f.Changed() != changed {
			t.Fatalf("poll %d is not %v", i+1, changed)
		}
	}
}

func TestAChangeCountsOnceItStandsStill(t *testing.T) {
	f, name := watched(t)
	for _, content := range []string{"longer", "and longer"} {
		must(t, os.WriteFile(name, []byte(content), 0o600))
		wantPolls(t, f, false)
	}
	wantPolls(t, f, true)

	// A file that was found bad is not read again until it changes.
	if err := f.Read(func() error { return os.ErrInvalid }); !errors.Is(err, os.ErrInvalid) {
		t.Fatal(err)
	}
	wantPolls(t, f, false, false)
	must(t, os.Remove(name))
	wantPolls(t, f, false, true)
}

func TestAWriteDuringTheReadVoidsIt(t *testing.T) {
	f, name := watched(t)
	if err := f.Read(func() error { return os.WriteFile(name, nil, 0o600) }); !errors.Is(err, ErrBeingWritten) {
		t.Fatal(err)
	}
	wantPolls(t, f, false, true)
}

func TestAReadIsOwedUntilTheWriterCloses(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux has leases")
	}
	f, name := watched(t)
	writer, err := os.OpenFile(name, os.O_WRONLY, 0)
	must(t, err)
	if err := f.Read(func() error { return nil }); !errors.Is(err, ErrBeingWritten) {
		t.Fatal(err)
	}
	must(t, writer.Close())
	wantPolls(t, f, true)
	must(t, f.Read(func() error { return nil }))
	wantPolls(t, f, false)
}
