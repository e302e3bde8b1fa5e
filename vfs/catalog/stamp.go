package catalog

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

const stampBytes = 8

// stampFile holds a counter that is 0 before the first write, and odd during one.
// Only the holder of the lock changes it.
type stampFile struct {
	file   *os.File
	opened fs.FileInfo
}

func openStamp(path string) (*stampFile, error) {
	file, err := os.OpenFile(path+stampSuffix, os.O_RDWR|os.O_CREATE, private)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err == nil && info.Size() < stampBytes {
		err = file.Truncate(stampBytes)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &stampFile{file, info}, nil
}

func (s *stampFile) get() (uint64, error) {
	var b [stampBytes]byte
	if _, err := s.file.ReadAt(b[:], 0); errors.Is(err, io.EOF) {
		return 0, fmt.Errorf("its stamp file was emptied; %s", restart)
	} else if err != nil {
		return 0, err
	}
	return binary.BigEndian.Uint64(b[:]), nil
}

func (s *stampFile) set(value uint64) error {
	_, err := s.file.WriteAt(binary.BigEndian.AppendUint64(nil, value), 0)
	return err
}

// begin marks a write as under way, and returns the value to set after it.
func (s *stampFile) begin() (uint64, error) {
	value, err := s.get()
	if err != nil {
		return 0, err
	}
	err = s.set(value | 1)
	if err == nil && value == 0 {
		err = s.file.Sync() // the evidence that there is something to lose
	}
	return value | 1 + 1, err
}

// settle announces a write whose author may have died just after its commit.
func (s *stampFile) settle() error {
	value, err := s.get()
	if err != nil || value%2 == 0 {
		return err
	}
	return s.set(value + 1)
}
