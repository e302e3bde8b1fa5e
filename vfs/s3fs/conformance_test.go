//go:build unix

package s3fs

import (
	"io"
	"log"
	"strconv"
	"testing"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/vfs/internal/loopback"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

func TestConformance(t *testing.T) {
	t.Parallel()
	spool := t.TempDir()
	var server *loopback.S3Server
	opened := 0
	vfstest.Conformance(t, vfstest.Backend{Remote: true, Open: func(string) (afero.Fs, error) {
		if opened%20 == 0 { // gofakes3 reads a whole bucket for each listing
			server = loopback.S3(t)
		}
		opened++
		return New(Options{
			Endpoint: "http://" + server.Address, Bucket: server.Bucket, Prefix: "site/" + strconv.Itoa(opened), Region: "us-east-1",
			AccessKey: server.AccessKey, SecretKey: server.SecretKey, Spool: spool, Log: log.New(io.Discard, "", 0),
		})
	}})
}
