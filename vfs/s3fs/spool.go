package s3fs

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/fencefs/fencefs/vfs/internal/driver"
)

const (
	openSuffix = ".open"
	keptSuffix = ".kept"
)

func (o Options) spoolFolder() string {
	switch state := os.Getenv("XDG_STATE_HOME"); {
	case o.Spool != "":
		return o.Spool
	case filepath.IsAbs(state):
		return filepath.Join(state, "fencefs", "spool")
	}
	return inHome(".local", "state", "fencefs", "spool")
}

// newSpool returns a file with the first size bytes of an object.
func (s *store) newSpool(o *object, size int64) (*os.File, error) {
	var spool *os.File
	err := os.MkdirAll(s.spoolFolder, 0o700)
	if err == nil {
		spool, err = os.CreateTemp(s.spoolFolder, "*"+openSuffix)
	}
	if err != nil {
		s.log.Printf("nothing can be written to %s without a spool: %q; set spool to a folder that this account can write", s.gate.Server, err.Error())
		return nil, syscall.EIO
	}
	group, failed := errgroup.WithContext(context.Background())
	group.SetLimit(uploads)
	for offset := int64(0); offset < size && failed.Err() == nil; offset += chunkSize {
		group.Go(func() error {
			buffer := spareChunk()
			defer spareChunks.Put(buffer)
			data := buffer[:min(chunkSize, size-offset)]
			if err := s.read(failed, o, data, offset); err != nil {
				return err
			}
			_, err := spool.WriteAt(data, offset)
			return driver.Errno(err)
		})
	}
	if err := group.Wait(); err != nil {
		dropSpool(spool)
		return nil, err
	}
	return spool, nil
}

func dropSpool(spool *os.File) {
	_ = spool.Close()
	_ = os.Remove(spool.Name())
}

// keptLabel lies beside a spool file that was kept.
type keptLabel struct {
	Version int       `json:"version"`
	Bucket  string    `json:"bucket"`
	Key     string    `json:"key"`
	Kept    time.Time `json:"kept"`
}

// keepSpool closes a spool that could not be stored, and says where it is.
func (s *store) keepSpool(spool *os.File, key string, cause error) {
	name := spool.Name()
	_, _ = spool.Sync(), spool.Close() // there is no better place for it
	if kept := strings.TrimSuffix(name, openSuffix) + "-" + time.Now().UTC().Format("20060102T150405") + keptSuffix; os.Rename(name, kept) == nil {
		name = kept
	}
	label, _ := json.Marshal(keptLabel{1, s.name, key, time.Now()}) // strings and numbers cannot fail
	_ = os.WriteFile(name+".json", append(label, '\n'), 0o600)      // the log says the same
	why := cause.Error()
	if errors.Is(cause, errChanged) {
		why = "someone else has changed, moved or deleted it"
	}
	s.log.Printf("%q could not be stored in %s: %s; what was written is kept in %q, to be copied into place", key, s.gate.Server, why, name)
}
