package sftpfs

import (
	"io/fs"
	"math"
	"time"

	"github.com/pkg/sftp"
)

// attributes are all that SFTP tells of an entry. Times are whole seconds.
type attributes struct {
	size               int64
	mode               fs.FileMode
	uid, gid           uint32
	modified, accessed uint32
}

func attributesOf(info fs.FileInfo) attributes {
	const typeBits, regular = 0o170000, 0o100000
	raw := info.Sys().(*sftp.FileStat)
	a := attributes{int64(min(raw.Size, math.MaxInt64)), info.Mode(), raw.UID, raw.GID, raw.Mtime, raw.Atime}
	if a.mode.IsRegular() && raw.Mode&typeBits != regular { // the server does not say, so it may be a link
		a.mode |= fs.ModeIrregular
	}
	return a
}

// matches reports whether a and b could describe one file at one moment.
func (a attributes) matches(b attributes) bool { return a.between(b, b) }

// between reports whether a file that went from before to after could have been a on the way.
func (a attributes) between(before, after attributes) bool {
	like := func(b attributes) bool { return a.mode == b.mode && a.uid == b.uid && a.gid == b.gid }
	return (like(before) || like(after)) &&
		min(before.size, after.size) <= a.size && a.size <= max(before.size, after.size) &&
		min(before.modified, after.modified) <= a.modified && a.modified <= max(before.modified, after.modified)
}

// seconds gives old for the zero time, and clamps to what the protocol can carry.
func seconds(t time.Time, old uint32) uint32 {
	if t.IsZero() {
		return old
	}
	return uint32(min(max(t.Unix(), 0), math.MaxUint32))
}
