package loopback

import (
	"bytes"
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
)

// S3Server has an empty bucket.
type S3Server struct {
	Address, Bucket, AccessKey, SecretKey string
	// Client reaches the bucket behind the driver's back.
	Client *minio.Client
}

// S3 starts gofakes3. If FENCEFS_TEST_S3 is http://KEY:SECRET@127.0.0.1:PORT, it uses that
// server instead, with a bucket that it deletes again.
func S3(t testing.TB) *S3Server {
	t.Helper()
	s := &S3Server{Bucket: "fencefs-" + strings.ToLower(rand.Text()), AccessKey: "KEY" + rand.Text(), SecretKey: "SECRET" + rand.Text()}
	if given := os.Getenv("FENCEFS_TEST_S3"); given != "" {
		u, err := url.Parse(given)
		if err != nil || u.Hostname() != "127.0.0.1" {
			t.Fatal("FENCEFS_TEST_S3 must be http://KEY:SECRET@127.0.0.1:PORT")
		}
		s.Address, s.AccessKey = u.Host, u.User.Username()
		s.SecretKey, _ = u.User.Password()
		t.Cleanup(s.deleteBucket)
	} else {
		fake := httptest.NewServer(copying{gofakes3.New(s3mem.New()).Server()})
		t.Cleanup(fake.Close)
		s.Address = fake.Listener.Addr().String()
	}
	var err error
	s.Client, err = minio.New(s.Address, &minio.Options{Creds: credentials.NewStaticV4(s.AccessKey, s.SecretKey, ""), Region: "us-east-1"})
	if err == nil {
		err = s.Client.MakeBucket(t.Context(), s.Bucket, minio.MakeBucketOptions{})
	}
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func (s *S3Server) deleteBucket() {
	ctx := context.Background()
	for o := range s.Client.ListObjectsIter(ctx, s.Bucket, minio.ListObjectsOptions{Recursive: true}) {
		_ = s.Client.RemoveObject(ctx, s.Bucket, o.Key, minio.RemoveObjectOptions{})
	}
	_ = s.Client.RemoveBucket(ctx, s.Bucket)
}

// copying adds what gofakes3 lacks: a copy's condition on its source, and the copying of a part.
type copying struct{ http.Handler }

func (c copying) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	source := r.Header.Get("X-Amz-Copy-Source")
	if source == "" {
		c.Handler.ServeHTTP(w, r)
		return
	}
	get, got := httptest.NewRequest(http.MethodGet, "/"+strings.TrimPrefix(source, "/"), nil), httptest.NewRecorder()
	if part := r.Header.Get("X-Amz-Copy-Source-Range"); part != "" {
		get.Header.Set("Range", part)
	}
	c.Handler.ServeHTTP(got, get)
	switch tag := r.Header.Get("X-Amz-Copy-Source-If-Match"); {
	case got.Code >= http.StatusMultipleChoices:
		w.WriteHeader(got.Code)
	case tag != "" && tag != got.Header().Get("ETag"):
		w.WriteHeader(http.StatusPreconditionFailed)
	case r.URL.Query().Has("uploadId"):
		put, stored := httptest.NewRequest(http.MethodPut, r.URL.RequestURI(), bytes.NewReader(got.Body.Bytes())), httptest.NewRecorder()
		put.Header.Set("Content-Length", strconv.Itoa(got.Body.Len()))
		c.Handler.ServeHTTP(stored, put)
		w.WriteHeader(stored.Code)
		_, _ = io.WriteString(w, fmt.Sprint("<CopyPartResult><ETag>", stored.Header().Get("ETag"), "</ETag></CopyPartResult>"))
	default:
		c.Handler.ServeHTTP(w, r)
	}
}
