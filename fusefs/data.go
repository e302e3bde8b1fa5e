//go:build linux || darwin

package fusefs

import (
	"errors"
	"io"
	"os"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

func (b *bridge) with(id uint64, act func(h *handle) error) fuse.Status {
	h := b.tree.handle(id)
	if h == nil {
		return fuse.EBADF
	}
	return status(act(h))
}

func (b *bridge) Read(_ cancel, in *fuse.ReadIn, buffer []byte) (fuse.ReadResult, fuse.Status) {
	var n int
	code := b.with(in.Fh, func(h *handle) (err error) {
		if n, err = h.file.ReadAt(buffer, int64(in.Offset)); errors.Is(err, io.EOF) {
			return nil
		}
		return err
	})
	if code != fuse.OK {
		return nil, code
	}
	return fuse.ReadResultData(buffer[:n]), code
}

func (b *bridge) Write(_ cancel, in *fuse.WriteIn, data []byte) (uint32, fuse.Status) {
	var n int
	writeBack := in.WriteFlags&fuse.WRITE_CACHE != 0
	code := b.with(in.Fh, func(h *handle) (err error) {
		if err := h.file.KeepVersion(); err != nil {
			return err
		}
		defer h.dirty.Store(true) // afterwards, or a flush meanwhile would count for this write
		if int(in.Flags)&os.O_APPEND != 0 && !writeBack {
			n, err = h.append(data, int64(in.Offset))
		} else {
			n, err = h.file.WriteAt(data, int64(in.Offset))
		}
		// A program learns of a short write and tries the rest; the page cache would not.
		if n > 0 && !writeBack {
			return nil
		}
		return err
	})
	return uint32(max(n, 0)), code
}

// append writes at the true end. The kernel's offset is from a size that it has cached,
// even across an open, and another machine may have written since.
func (h *handle) append(data []byte, offset int64) (int, error) {
	if h.isNative {
		return appendTo(h.native.FD, data, offset)
	}
	info, err := h.file.Stat()
	if err != nil {
		return 0, err
	}
	return h.file.WriteAt(data, info.Size())
}

// Flush gives close(2) the errors that would otherwise come only after it has returned.
func (b *bridge) Flush(_ cancel, in *fuse.FlushIn) fuse.Status {
	return b.with(in.Fh, func(h *handle) error {
		switch {
		case h.writes && h.isNative:
			twin, err := unix.FcntlInt(uintptr(h.native.FD), unix.F_DUPFD_CLOEXEC, 0)
			if err != nil {
				return err
			}
			return unix.Close(twin)
		case h.flushes:
			return h.flush()
		}
		return nil
	})
}

// flush keeps failing once it has failed. The close that heard of it may have been a
// child's, and a storage that syncs at the second try may have dropped the data.
func (h *handle) flush() error {
	h.flushing.Lock()
	defer h.flushing.Unlock()
	if h.dirty.Swap(false) || h.flushErr != nil {
		if err := h.file.Sync(); h.flushErr == nil {
			h.flushErr = err
		}
	}
	return h.flushErr
}

func (b *bridge) Fsync(_ cancel, in *fuse.FsyncIn) fuse.Status {
	return b.with(in.Fh, func(h *handle) error { return h.file.Sync() })
}

func (b *bridge) FsyncDir(c cancel, in *fuse.FsyncIn) fuse.Status { return b.Fsync(c, in) }

func (b *bridge) Fallocate(_ cancel, in *fuse.FallocateIn) fuse.Status {
	return b.with(in.Fh, func(h *handle) error {
		if !h.isNative || !h.writes {
			return syscall.EOPNOTSUPP
		}
		if err := h.file.KeepVersion(); err != nil {
			return err
		}
		return allocate(h.native.FD, in.Mode, int64(in.Offset), int64(in.Length))
	})
}

// Lseek finds data and holes. Only a local file has holes.
func (b *bridge) Lseek(_ cancel, in *fuse.LseekIn, out *fuse.LseekOut) fuse.Status {
	return b.with(in.Fh, func(h *handle) error {
		if h.isNative {
			offset, err := unix.Seek(h.native.FD, int64(in.Offset), int(in.Whence))
			out.Offset = uint64(offset)
			return err
		}
		info, err := h.file.Stat()
		switch {
		case err != nil:
			return err
		case in.Offset >= uint64(info.Size()):
			return syscall.ENXIO
		case in.Whence == unix.SEEK_HOLE:
			out.Offset = uint64(info.Size())
		default:
			out.Offset = in.Offset
		}
		return nil
	})
}
