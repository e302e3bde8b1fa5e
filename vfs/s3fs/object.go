package s3fs

import (
	"cmp"
	"fmt"
	"hash/fnv"
	"io/fs"
	"maps"
	"math/rand/v2"
	"mime"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// object is what is known of a file, or of a folder's marker.
type object struct {
	key, etag string
	size      int64
	// id outlasts writes and renames. With changed, it tells one write from all others.
	id                uint64
	mode              fs.FileMode
	modified, changed time.Time
	// carried are other programs' headers, which go with the object. They are never changed.
	carried map[string]string
}

const (
	// factsHeader holds the format's version, the ID, a hash of the key, the mode and the
	// time of the last change. Without the hash, another program's copy would share the ID.
	factsHeader = "X-Amz-Meta-Fencefs"
	factsFormat = "1 %x %x %o %d"
	// timeHeader holds seconds since 1970, as rclone and s3fs-fuse write it.
	timeHeader = "X-Amz-Meta-Mtime"

	untyped    = "application/octet-stream"
	fileMode   = 0o644
	folderMode = 0o755
	// umask stands in for the one that a disk would apply.
	umask = 0o022
	// storedBits are the part of a mode that an object keeps.
	storedBits = fs.ModePerm | fs.ModeSticky
)

var carriedHeaders = []string{
	"Content-Type", "Content-Encoding", "Content-Language", "Content-Disposition", "Cache-Control",
	"X-Amz-Storage-Class", "X-Amz-Website-Redirect-Location",
	"X-Amz-Server-Side-Encryption", "X-Amz-Server-Side-Encryption-Aws-Kms-Key-Id",
}

func newObject(key string, perm fs.FileMode) object {
	now := time.Now()
	return object{key: key, id: newID(), mode: perm &^ umask, modified: now, changed: now}
}

func newID() uint64 { return rand.Uint64()>>1 | 1 }

func hashOf(text string) uint64 {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(text))
	return hash.Sum64()>>1 | 1
}

func objectOf(info *minio.ObjectInfo) object {
	o := object{
		key: info.Key, etag: info.ETag, size: info.Size, id: hashOf(info.Key + "\x00" + info.ETag), mode: fileMode,
		modified: info.LastModified, changed: info.LastModified, carried: map[string]string{},
	}
	if o.isMarker() {
		o.mode = folderMode
	}
	for name, values := range info.Headers {
		switch {
		case name == factsHeader:
			o.readFacts(values[0])
		case name == timeHeader:
			o.readTime(values[0])
		case name == unparsedExpires:
			o.carried["Expires"] = values[0]
		case strings.HasPrefix(name, "X-Amz-Meta-") || slices.Contains(carriedHeaders, name):
			o.carried[name] = values[0]
		}
	}
	return o
}

func (o *object) readFacts(text string) {
	var id, keyHash uint64
	var bits uint32
	var changed int64
	if _, err := fmt.Sscanf(text, factsFormat, &id, &keyHash, &bits, &changed); err != nil {
		return
	}
	o.mode = driver.GoMode(bits) & storedBits
	if keyHash == hashOf(o.key) && id != 0 {
		o.id, o.changed = id, time.Unix(0, changed)
	}
}

func (o *object) readTime(text string) {
	whole, fraction, _ := strings.Cut(text, ".")
	seconds, err := strconv.ParseInt(whole, 10, 40)
	nanoseconds, fractionErr := strconv.ParseUint((fraction + "000000000")[:9], 10, 32)
	if err == nil && fractionErr == nil {
		o.modified = time.Unix(seconds, int64(nanoseconds))
	}
}

func (o *object) headers() map[string]string {
	bits := driver.UnixMode(o.mode & storedBits)
	headers := map[string]string{
		factsHeader: fmt.Sprintf(factsFormat, o.id, hashOf(o.key), bits, o.changed.UnixNano()),
		timeHeader:  fmt.Sprintf("%d.%09d", o.modified.Unix(), o.modified.Nanosecond()),
	}
	maps.Copy(headers, o.carried)
	if cmp.Or(headers["Content-Type"], untyped) == untyped {
		headers["Content-Type"] = cmp.Or(mime.TypeByExtension(path.Ext(o.key)), untyped)
	}
	return headers
}

func (o *object) isMarker() bool { return strings.HasSuffix(o.key, "/") }

// at returns the object as it is to be written next, under key.
func (o object) at(key string) object {
	o.key, o.changed = key, time.Now()
	return o
}

// sameContent is true after a change of mode or time too.
func (o *object) sameContent(other object) bool { return o.id == other.id && o.etag == other.etag }

func (o *object) sameWrite(other object) bool {
	return o.id == other.id && o.changed.Equal(other.changed)
}
