//go:build linux

package remotetest

import (
	"fmt"
	"io"
	"io/fs"
	"log"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/minio/minio-go/v7"
	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/vfs/internal/loopback"
	"github.com/fencefs/fencefs/vfs/localfs"
	"github.com/fencefs/fencefs/vfs/s3fs"
	"github.com/fencefs/fencefs/vfs/sftpfs"
)

// files holds contents by path.
type files map[string]string

// contents reaches a storage behind the back of fencefs.
type contents interface {
	put(t *testing.T, name, content string)
	// below returns the files in a folder, which need not exist, by their paths in it.
	below(t *testing.T, folder string) files
	// empty removes the files in a folder.
	empty(t *testing.T, folder string)
}

// server is one storage, and the ways to reach it.
type server struct {
	contents
	wire    *loopback.Wire // nil for a local folder
	keys    string         // its keys in TOML
	env     []string
	secrets []string
	spool   string
	open    func(*log.Logger) (afero.Fs, error)
}

var kinds = map[string]func(*testing.T) *server{"local": newLocal, "s3": newS3, "sftp": newSFTP}

// onEachRemote runs a test on S3 and on SFTP, one after the other.
func onEachRemote(t *testing.T, test func(*testing.T, *server)) {
	for _, kind := range []string{"s3", "sftp"} {
		t.Run(kind, func(t *testing.T) { test(t, kinds[kind](t)) })
	}
}

// sideBySide runs subtests that mostly wait, more at once than t.Parallel would.
func sideBySide(t *testing.T, tests map[string]func(*testing.T)) {
	var all sync.WaitGroup
	for name, test := range tests {
		all.Go(func() { t.Run(name, test) })
	}
	all.Wait()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newLocal(t *testing.T) *server {
	dir := t.TempDir()
	return &server{
		contents: disk(dir),
		keys:     fmt.Sprintf("path = %q\n", dir),
		open:     func(*log.Logger) (afero.Fs, error) { return localfs.New(dir) },
	}
}

func newSFTP(t *testing.T) *server {
	dir, ssh := t.TempDir(), loopback.SSH(t)
	wire := loopback.NewWire(t, ssh.Address)
	key, err := os.ReadFile(ssh.KeyFile)
	must(t, err)
	lines := strings.Split(strings.TrimSpace(string(key)), "\n")
	return &server{
		contents: disk(dir),
		wire:     wire,
		keys: fmt.Sprintf("driver = 'sftp'\nhost = %q\nuser = %q\npath = %q\nkey_file = %q\nhost_key = %q\n",
			wire.Address, ssh.User, dir, ssh.KeyFile, ssh.HostKey),
		secrets: lines[1 : len(lines)-2], // the last line of the key may be too short to tell
		open: func(l *log.Logger) (afero.Fs, error) {
			return sftpfs.New(sftpfs.Options{Host: wire.Address, User: ssh.User, Path: dir, KeyFile: ssh.KeyFile, HostKey: ssh.HostKey, Log: l})
		},
	}
}

func newS3(t *testing.T) *server {
	const region = "us-east-1"
	spool, s3 := t.TempDir(), loopback.S3(t)
	must(t, os.Chmod(spool, 0o700))
	wire := loopback.NewWire(t, s3.Address)
	return &server{
		contents: bucket{s3.Client, s3.Bucket},
		wire:     wire,
		keys: fmt.Sprintf("driver = 's3'\nendpoint = 'http://%s'\nbucket = %q\nprefix = %q\nregion = %q\nspool = %q\n",
			wire.Address, s3.Bucket, prefix, region, spool),
		env:     []string{"AWS_ACCESS_KEY_ID=" + s3.AccessKey, "AWS_SECRET_ACCESS_KEY=" + s3.SecretKey},
		secrets: []string{s3.SecretKey},
		spool:   spool,
		open: func(l *log.Logger) (afero.Fs, error) {
			return s3fs.New(s3fs.Options{
				Endpoint: "http://" + wire.Address, Bucket: s3.Bucket, Prefix: prefix, Region: region,
				AccessKey: s3.AccessKey, SecretKey: s3.SecretKey, Spool: spool, Log: l,
			})
		},
	}
}

// disk is a folder on this machine.
type disk string

func (d disk) put(t *testing.T, name, content string) {
	t.Helper()
	name = filepath.Join(string(d), name)
	must(t, os.MkdirAll(filepath.Dir(name), 0o755))
	must(t, os.WriteFile(name, []byte(content), 0o644))
}

func (d disk) below(t *testing.T, folder string) files {
	t.Helper()
	found, top := files{}, os.DirFS(filepath.Join(string(d), folder))
	must(t, fs.WalkDir(top, ".", func(name string, entry fs.DirEntry, err error) error {
		var content []byte
		if err == nil && entry.Type().IsRegular() {
			if content, err = fs.ReadFile(top, name); err == nil {
				found[name] = string(content)
			}
		}
		if os.IsNotExist(err) { // a server may still be at work on what it had received
			return nil
		}
		return err
	}))
	return found
}

func (d disk) empty(t *testing.T, folder string) {
	t.Helper()
	must(t, os.RemoveAll(filepath.Join(string(d), folder)))
}

// prefix is where a storage lies in its bucket.
const prefix = "site/files"

type bucket struct {
	client *minio.Client
	name   string
}

func (b bucket) put(t *testing.T, name, content string) {
	t.Helper()
	_, err := b.client.PutObject(t.Context(), b.name, prefix+"/"+name, strings.NewReader(content), int64(len(content)),
		minio.PutObjectOptions{DisableMultipart: true, DisableContentSha256: true})
	must(t, err)
}

// each calls visit with the key of every file in a folder, and its path there.
func (b bucket) each(t *testing.T, folder string, visit func(key, name string)) {
	t.Helper()
	top := filepath.Join(prefix, folder) + "/"
	for object := range b.client.ListObjectsIter(t.Context(), b.name, minio.ListObjectsOptions{Prefix: top, Recursive: true}) {
		if must(t, object.Err); !strings.HasSuffix(object.Key, "/") {
			visit(object.Key, object.Key[len(top):])
		}
	}
}

func (b bucket) below(t *testing.T, folder string) files {
	t.Helper()
	found := files{}
	b.each(t, folder, func(key, name string) {
		body, info, _, err := minio.Core{Client: b.client}.GetObject(t.Context(), b.name, key, minio.GetObjectOptions{})
		if minio.ToErrorResponse(err).Code == minio.NoSuchKey {
			return
		}
		must(t, err)
		var content strings.Builder
		content.Grow(int(max(info.Size, 0)))
		_, err = io.Copy(&content, body)
		must(t, err)
		must(t, body.Close())
		found[name] = content.String()
	})
	return found
}

func (b bucket) empty(t *testing.T, folder string) {
	t.Helper()
	b.each(t, folder, func(key, _ string) {
		must(t, b.client.RemoveObject(t.Context(), b.name, key, minio.RemoveObjectOptions{}))
	})
}
