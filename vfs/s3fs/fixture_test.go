//go:build unix

package s3fs

import (
	"bytes"
	"io"
	"log"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/minio/minio-go/v7"
	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/vfs/internal/driver"
	"github.com/fencefs/fencefs/vfs/internal/loopback"
)

// smallestPart is S3's limit for all parts but the last.
const smallestPart = 5 << 20

// site is a bucket behind a relay, which a test can watch and make fail.
type site struct {
	*loopback.S3Server
	t       *testing.T
	options Options
	// meddle, if set, sees each request first, and reports whether it has answered it.
	meddle atomic.Pointer[meddler]
	relay  http.Handler

	mu       sync.Mutex
	logged   bytes.Buffer
	requests []string
}

type meddler func(http.ResponseWriter, *http.Request) bool

func newSite(t *testing.T, keys ...string) *site {
	s := &site{S3Server: loopback.S3(t), t: t}
	relay := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: s.Address})
	relay.ErrorLog, relay.Transport = log.New(io.Discard, "", 0), &http.Transport{DisableCompression: true, MaxIdleConnsPerHost: lookups}
	s.relay = relay
	front := httptest.NewServer(s)
	t.Cleanup(front.Close)
	s.options = Options{
		Endpoint: front.URL, Bucket: s.Bucket, Region: "us-east-1", AccessKey: s.AccessKey, SecretKey: s.SecretKey,
		Spool: t.TempDir(), Log: log.New(s, "", 0),
	}
	for _, key := range keys {
		s.plant(key, []byte(key))
	}
	return s
}

func (s *site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	s.requests = append(s.requests, kindOf(r))
	s.mu.Unlock()
	if meddle := s.meddle.Load(); meddle == nil || !(*meddle)(w, r) {
		s.relay.ServeHTTP(w, r)
	}
}

// kindOf names a request as S3's documentation would, more or less.
func kindOf(r *http.Request) string {
	switch query, copies := r.URL.Query(), r.Header.Get("X-Amz-Copy-Source") != ""; {
	case query.Has("list-type"):
		return "list"
	case query.Has("partNumber") && copies:
		return "copy part"
	case query.Has("partNumber"):
		return "put part"
	case copies:
		return "copy"
	case query.Has("uploads"):
		return "begin"
	case query.Has("uploadId") && r.Method == http.MethodPost:
		return "complete"
	case query.Has("uploadId"):
		return "abort"
	}
	return strings.ToLower(r.Method)
}

func (s *site) meddleWith(m meddler) { s.meddle.Store(&m) }

func (s *site) mend() { s.meddle.Store(nil) }

// refuse answers requests of a kind with an error.
func (s *site) refuse(kind string, status int, code string) {
	s.meddleWith(func(w http.ResponseWriter, r *http.Request) bool {
		return kindOf(r) == kind && answerWith(w, r, status, code)
	})
}

func answerWith(w http.ResponseWriter, r *http.Request, status int, code string) bool {
	_, _ = io.Copy(io.Discard, r.Body)
	w.WriteHeader(status)
	_, _ = io.WriteString(w, "<Error><Code>"+code+"</Code><Message>"+r.Header.Get("Authorization")+"</Message></Error>")
	return true
}

// count returns how many requests of each kind act makes.
func (s *site) count(act func()) map[string]int {
	s.mu.Lock()
	s.requests = nil
	s.mu.Unlock()
	act()
	s.mu.Lock()
	defer s.mu.Unlock()
	counts := map[string]int{}
	for _, kind := range s.requests {
		counts[kind]++
	}
	return counts
}

func (s *site) Write(line []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.logged.Write(line)
}

// says requires words in the log, and no credentials.
func (s *site) says(words ...string) {
	s.t.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	text := s.logged.String()
	for _, word := range words {
		if !strings.Contains(text, word) {
			s.t.Errorf("the log does not say %q:\n%s", word, text)
		}
	}
	if strings.Contains(text, s.SecretKey) || strings.Contains(text, "Credential=") {
		s.t.Errorf("the log shows credentials:\n%s", text)
	}
}

// open is a process of its own, as far as the bucket can tell.
func (s *site) open() afero.Fs {
	storage, err := New(s.options)
	s.ok(err)
	store := storeOf(storage)
	store.partSize, store.copySize = smallestPart, smallestPart
	s.t.Cleanup(func() { _ = store.Close() })
	return storage
}

func storeOf(storage afero.Fs) *store { return driver.For(storage).(*store) }

func (s *site) ok(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatalf("unexpected error: %v\n%s", err, s.logged.String())
	}
}

func (s *site) file(f afero.File, err error) afero.File {
	s.t.Helper()
	s.ok(err)
	s.t.Cleanup(func() { _ = f.Close() })
	return f
}

func (s *site) plant(key string, content []byte) {
	s.t.Helper()
	if strings.HasSuffix(key, "/") {
		content = nil
	}
	_, err := s.Client.PutObject(s.t.Context(), s.Bucket, key, bytes.NewReader(content), int64(len(content)),
		minio.PutObjectOptions{DisableContentSha256: true, DisableMultipart: true})
	s.ok(err)
}

func (s *site) keys() (keys []string) {
	s.t.Helper()
	for o := range s.Client.ListObjectsIter(s.t.Context(), s.Bucket, minio.ListObjectsOptions{Recursive: true}) {
		s.ok(o.Err)
		keys = append(keys, o.Key)
	}
	return keys
}

func (s *site) holds(keys ...string) {
	s.t.Helper()
	if got := s.keys(); !slices.Equal(got, slices.Sorted(slices.Values(keys))) {
		s.t.Fatalf("the bucket holds %q, want %q", got, keys)
	}
}

func (s *site) content(key string) ([]byte, error) {
	body, _, _, err := minio.Core{Client: s.Client}.GetObject(s.t.Context(), s.Bucket, key, minio.GetObjectOptions{})
	if err != nil {
		return nil, err
	}
	defer func() { _ = body.Close() }()
	return io.ReadAll(body)
}

func (s *site) stores(key string, want []byte) {
	s.t.Helper()
	if got, err := s.content(key); err != nil || !bytes.Equal(got, want) {
		s.t.Fatalf("%s has %d bytes (%.20q), %v; want %d (%.20q)", key, len(got), got, err, len(want), want)
	}
}

// spooled returns the contents of the spool files with a suffix.
func (s *site) spooled(suffix string) (contents []string) {
	names, _ := filepath.Glob(filepath.Join(s.options.Spool, "*"+suffix))
	for _, name := range names {
		content, err := os.ReadFile(name)
		s.ok(err)
		contents = append(contents, string(content))
	}
	return contents
}

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size)}).Read(data)
	return data
}
