//go:build unix

package daemon

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"syscall"
)

const (
	childVariable = "FENCEFS_DAEMON_CHILD"
	reportFD      = 3
	readyMark     = 0 // a byte that no message holds
)

// Start runs this program again with argv, in a session of its own, and waits
// until it calls [Parent.Release]. What it reports until then goes to report.
// If it ends instead, the error is an [exec.ExitError].
func Start(argv []string, report io.Writer) error {
	program, err := os.Executable()
	if err != nil {
		return err
	}
	from, to, err := os.Pipe()
	if err != nil {
		return err
	}
	defer from.Close() //nolint:errcheck // only read
	child := &exec.Cmd{
		Path:        program,
		Args:        argv,
		Env:         append(os.Environ(), childVariable+"=1"),
		ExtraFiles:  []*os.File{to},
		SysProcAttr: &syscall.SysProcAttr{Setsid: true},
	}
	if mayKeep(os.Stderr) {
		child.Stderr = os.Stderr
	}
	if err := errors.Join(child.Start(), to.Close()); err != nil {
		return err
	}
	said, notReady := bufio.NewReader(from).ReadBytes(readyMark)
	_, _ = report.Write(bytes.TrimSuffix(said, []byte{readyMark})) // the outcome does not depend on being heard
	if notReady == nil {
		return child.Process.Release()
	}
	if err := child.Wait(); err != nil {
		return err
	}
	return errors.New("the background process ended before it was ready")
}

// mayKeep tells whether the child can go on writing to a stream: a terminal, a
// file or systemd's journal. The reader of a pipe would wait for its end forever.
func mayKeep(stream *os.File) bool {
	info, err := stream.Stat()
	if err != nil {
		return false
	}
	stat := info.Sys().(*syscall.Stat_t)
	return info.Mode()&(fs.ModeNamedPipe|fs.ModeSocket) == 0 ||
		os.Getenv("JOURNAL_STREAM") == fmt.Sprintf("%d:%d", stat.Dev, stat.Ino)
}

// Parent is the process that waits in [Start].
type Parent struct{ pipe *os.File }

// Waiting returns the parent if this process came from [Start], and else nil.
func Waiting() *Parent {
	if os.Getenv(childVariable) == "" {
		return nil
	}
	_ = os.Unsetenv(childVariable) // cannot fail on Unix
	syscall.CloseOnExec(reportFD)
	return &Parent{os.NewFile(reportFD, "parent")}
}

// Write gives the parent text to print.
func (p *Parent) Write(text []byte) (int, error) { return p.pipe.Write(text) }

// Release lets the parent end in success. It fails if the parent has given up.
func (p *Parent) Release() error {
	_, err := p.pipe.Write([]byte{readyMark})
	return errors.Join(err, p.pipe.Close())
}
