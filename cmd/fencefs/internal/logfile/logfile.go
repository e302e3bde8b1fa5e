package logfile

import (
	"os"
	"sync"
	"syscall"
)

// File is an open log. It is safe for concurrent use.
type File struct {
	name string
	mu   sync.Mutex
	file *os.File
	torn bool // the file ends in the middle of a line
}

// Open opens name for appending. A new file is readable by its owner alone.
func Open(name string) (*File, error) {
	file, err := open(name)
	if err != nil {
		return nil, err
	}
	return &File{name: name, file: file, torn: endsMidLine(name)}, nil
}

func open(name string) (*os.File, error) {
	// Without O_NONBLOCK, opening a named pipe would wait for a reader.
	return os.OpenFile(name, os.O_WRONLY|os.O_APPEND|os.O_CREATE|syscall.O_NONBLOCK, 0o600)
}

func endsMidLine(name string) bool {
	info, err := os.Stat(name)
	if err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
		return false
	}
	file, err := os.Open(name)
	if err != nil {
		return false
	}
	defer file.Close() //nolint:errcheck // only read
	var last [1]byte
	_, err = file.ReadAt(last[:], info.Size()-1)
	return err == nil && last[0] != '\n'
}

// Write appends one line, which ends in a line break, with one system call, so
// that several processes can share a file. A line that was cut short does not
// run into the next.
func (f *File) Write(line []byte) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	data := line
	if f.torn {
		data = append([]byte{'\n'}, line...)
	}
	n, err := f.file.Write(data)
	if n > 0 {
		f.torn = data[n-1] != '\n'
	}
	return max(0, n-(len(data)-len(line))), err
}

// Reopen switches to whatever file has the name now. If that cannot be opened,
// lines go on to the old one.
func (f *File) Reopen() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	file, err := open(f.name)
	if err != nil {
		return err
	}
	old := f.file
	f.file, f.torn = file, endsMidLine(f.name)
	return old.Close()
}

// Close closes the file. Later writes fail.
func (f *File) Close() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.file.Close()
}
