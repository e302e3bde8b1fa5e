package config

import (
	"crypto/sha256"
	"fmt"
	"log"
	"path"
	"strings"
	"time"

	"github.com/spf13/afero"
)

// remote is the settings of a storage on a server. Equal settings compare equal.
type remote interface {
	// open makes no network call.
	open(*log.Logger) (afero.Fs, error)
	// HostFiles are what it reads and writes on this machine.
	HostFiles() []string
	// credentials are those that the driver reads only when it is opened.
	credentials() []string
	// place is only for finding overlaps.
	place() (server, folder string)
}

// login is all that a remote storage is opened from. While it stays equal, a reload
// keeps the driver, which alone knows what open files have not stored yet.
type login struct {
	settings    remote
	credentials [sha256.Size]byte
}

func loginOf(r remote) login { return login{r, sha256.Sum256(fmt.Appendf(nil, "%q", r.credentials()))} }

// SetLog chooses where S3 and SFTP storages say what an errno cannot: why a server
// gives EIO, or where the data of a failed upload lies. The default is the standard
// logger. A storage keeps the logger that it was opened with, also through reloads.
func (c *Config) SetLog(logger *log.Logger) { c.log = logger }

// decodeWait returns 0, for the default, if the key is not written.
func decodeWait(v value) time.Duration {
	text, ok := as[string](v, `a time in quotes, such as "15s" or "2m"`)
	if !ok {
		return 0
	}
	wait, ok := parseAge(text)
	if !ok || wait == 0 || wait > 24*time.Hour {
		v.fail(`write a whole number with s, m (minutes), h or d, from "1s" to "1d"`)
	}
	return wait
}

func (s *survey) checkRemotes() {
	names := sortedKeys(s.remotes)
	for _, inner := range names {
		if s.spec.Storages[inner].Offline {
			continue
		}
		if bucket, ok := s.remotes[inner].(s3Storage); ok && bucket.inClear() {
			s.warn(key{"storages", inner, "endpoint"}, "with plain http, whoever is on the network can read and change the files on their way; use https")
		}
		for _, outer := range names {
			switch a, b := placeOf(s.remotes[inner]), placeOf(s.remotes[outer]); {
			case s.spec.Storages[outer].Offline:
			case a == b && outer < inner:
				s.warn(key{"storages", inner}, "the storage %q has the same folder, so %s", outer, overlapRisk)
			case a != b && strings.HasPrefix(a, b):
				s.warn(key{"storages", inner}, "the folder lies inside the storage %q, so %s", outer, overlapRisk)
			}
		}
	}
}

// placeOf ends in a slash, so that a prefix is one of whole segments.
func placeOf(r remote) string {
	server, folder := r.place()
	return server + strings.TrimSuffix(path.Join("/", folder), "/") + "/"
}
