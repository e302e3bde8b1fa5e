package wholefile

import (
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
)

var (
	errInterrupted = errors.New("interrupted")
	errNotAFile    = errors.New("it is not a regular file")
)

// Write gives name the content that fill writes. Unless replace is set, it fails
// with [fs.ErrExist] if the name is taken. A replaced file's permissions are kept.
// After SIGINT, SIGTERM or SIGHUP, fill's next write fails.
func Write(name string, replace bool, fill func(io.Writer) error) error {
	perm := fs.FileMode(0o666)
	switch old, err := os.Lstat(name); {
	case err != nil:
	case !old.Mode().IsRegular():
		return errNotAFile
	case !replace:
		return fs.ErrExist
	default:
		perm = old.Mode().Perm()
	}
	interrupted, stop := watchSignals()
	defer stop()
	// Views hide such names, so an archive that is written into a storage does not hold itself.
	folder, _ := filepath.Split(name)
	draft, err := os.OpenFile(folder+".fencefs-"+rand.Text(), os.O_WRONLY|os.O_CREATE|os.O_EXCL, perm)
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(draft.Name()) }() // gone already, if it was renamed
	if err = fill(interruptible{draft, interrupted}); err == nil {
		err = draft.Sync()
	}
	if closeErr := draft.Close(); err == nil {
		err = closeErr
	}
	if err != nil {
		return err
	}
	return publish(draft.Name(), name, replace)
}

func publish(draft, name string, replace bool) error {
	if !replace {
		if err := os.Link(draft, name); err == nil {
			return nil
		}
		// The name is taken, or the file system has no hard links.
		if _, err := os.Lstat(name); err == nil {
			return fs.ErrExist
		}
	}
	return os.Rename(draft, name)
}

// watchSignals leaves alone the signals that are ignored, as under nohup.
func watchSignals() (signals chan os.Signal, stop func()) {
	signals = make(chan os.Signal, 1)
	for _, s := range []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP} {
		if !signal.Ignored(s) {
			signal.Notify(signals, s)
		}
	}
	return signals, func() { signal.Stop(signals) }
}

type interruptible struct {
	to      io.Writer
	signals <-chan os.Signal
}

func (w interruptible) Write(p []byte) (int, error) {
	select {
	case <-w.signals:
		return 0, errInterrupted
	default:
		return w.to.Write(p)
	}
}
