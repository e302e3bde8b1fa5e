//go:build unix

package vfstest

import (
	"io"
	"os"
	"testing"

	"github.com/spf13/afero"
)

func handlesAsInOS(t *testing.T, b Backend) {
	readAt := func(f afero.File, size int, offset int64) string {
		p := make([]byte, size)
		n, err := f.ReadAt(p, offset)
		return outcome(p[:n], err)
	}
	listed := func(names []string, err error) string { return outcome(len(names), err) }
	for name, do := range map[string]step{
		"read at": withFile("/f", os.O_RDONLY, func(f afero.File) string {
			return readAt(f, 3, 2) + readAt(f, 5, 8) + readAt(f, 1, 10) + readAt(f, 1, 99) + readAt(f, 0, 99) + outcome(io.ReadAll(f))
		}),
		"write at": withFile("/f", os.O_RDWR, func(f afero.File) string {
			return outcome(f.WriteAt([]byte("xy"), 4)) + outcome(f.WriteAt([]byte("z"), 14)) + outcome(io.ReadAll(f))
		}),
		"seek": withFile("/f", os.O_RDWR, func(f afero.File) string {
			return outcome(f.Seek(-3, io.SeekEnd)) + outcome(f.Seek(-1, io.SeekCurrent)) + outcome(f.WriteString("x")) +
				outcome(f.Seek(-99, io.SeekCurrent)) + outcome(io.ReadAll(f)) + outcome(f.Seek(12, io.SeekStart)) +
				outcome(f.Read(make([]byte, 1))) + outcome(f.WriteString("far"))
		}),
		"append": withFile("/f", os.O_RDWR|os.O_APPEND, func(f afero.File) string {
			return outcome(io.ReadAll(f)) + outcome(f.Seek(0, io.SeekStart)) + outcome(f.WriteString("end")) + outcome(f.Seek(0, io.SeekCurrent))
		}),
		"truncate": withFile("/f", os.O_RDWR, func(f afero.File) string {
			return outcome(f.Truncate(3)) + outcome(f.Truncate(5)) + outcome(f.Truncate(-1)) + outcome(f.Sync()) + outcome(f.Stat())
		}),
		"closed": withFile("/f", os.O_RDWR, func(f afero.File) string {
			return outcome(f.Close()) + outcome(f.Read(make([]byte, 1))) + outcome(f.WriteString("x")) +
				outcome(f.Seek(0, 0)) + outcome(f.Stat()) + outcome(f.Sync()) + outcome(f.Truncate(0))
		}),
		"list in parts": withFile("/d", os.O_RDONLY, func(f afero.File) string {
			return listed(f.Readdirnames(2)) + listed(f.Readdirnames(2)) + listed(f.Readdirnames(2)) + listed(f.Readdirnames(0)) +
				outcome(f.Seek(0, io.SeekStart)) + listed(f.Readdirnames(-1))
		}),
		"two handles": func(v afero.Fs) string {
			return withFile("/f", os.O_WRONLY|os.O_APPEND, func(f afero.File) string {
				return outcome(Write(v, "/f", "a longer text than before")) + outcome(f.WriteString("!"))
			})(v)
		},
		"renamed while open": func(v afero.Fs) string {
			return withFile("/f", os.O_RDWR, func(f afero.File) string {
				return outcome(v.Rename("/f", "/d/a")) + outcome(f.WriteString("x")) + outcome(io.ReadAll(f))
			})(v)
		},
		"deleted while open": func(v afero.Fs) string {
			return withFile("/f", os.O_RDWR, func(f afero.File) string {
				return outcome(v.Remove("/f")) + outcome(f.WriteString("x")) + outcome(io.ReadAll(f)) + outcome(f.Stat())
			})(v)
		},
	} {
		newTwins(t, b, "s/f=0123456789", "s/d/a", "s/d/b", "s/d/c/").agree(name, do)
	}
}
