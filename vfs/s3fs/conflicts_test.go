//go:build unix

package s3fs

import (
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

func TestAFileThatIsRenamedBackMeanwhileIsNotLost(t *testing.T) {
	for _, c := range []struct{ from, to, source, target string }{
		{"/a", "/b", "a", "b"},
		{"/d", "/e", "d/f", "e/f"},
	} {
		t.Run(c.source, func(t *testing.T) {
			s := newSite(t, c.source)
			one, other := s.open(), s.open()
			var copied atomic.Bool
			s.meddleWith(func(_ http.ResponseWriter, r *http.Request) bool {
				if r.Method == http.MethodPut && strings.HasSuffix(r.URL.Path, "/"+c.target) {
					copied.Store(true)
				} else if r.Method == http.MethodHead && copied.Swap(false) {
					s.mend()
					if err := other.Rename("/"+c.target, "/"+c.source); err != nil {
						t.Error(err)
					}
				}
				return false
			})
			err := one.Rename(c.from, c.to)
			s.stores(c.source, []byte(c.source))
			s.fails(syscall.ESTALE, err)
		})
	}
}

func TestAnyExpiresHeaderGoesWithItsFile(t *testing.T) {
	for _, expires := range []string{"0", "2030-01-01T00:00:00Z", "Sun, 01 Dec 2030 16:00:00 GMT"} {
		s := newSite(t, "f")
		var sent atomic.Value
		s.meddleWith(func(w http.ResponseWriter, r *http.Request) bool {
			switch {
			case r.Method == http.MethodPut && strings.HasSuffix(r.URL.Path, "/g"):
				sent.Store(r.Header.Get("Expires"))
			case strings.HasSuffix(r.URL.Path, "/f"):
				w.Header().Set("Expires", expires)
			}
			return false
		})
		storage := s.open()
		if got, err := afero.ReadFile(storage, "/f"); err != nil || string(got) != "f" {
			t.Fatalf("with Expires: %s, the file reads as %q, %v", expires, got, err)
		}
		if s.ok(storage.Rename("/f", "/g")); sent.Load() != expires {
			t.Errorf("Expires went from %q to %q", expires, sent.Load())
		}
	}
}

func TestANameThatTheServerCannotListFailsAlone(t *testing.T) {
	s := newSite(t, "f")
	storage := s.open()
	s.meddleWith(func(w http.ResponseWriter, r *http.Request) bool {
		prefix := r.URL.Query().Get("prefix")
		if prefix != "" {
			_, _ = io.WriteString(w, "<ListBucketResult><Prefix>"+prefix+"</Prefix></ListBucketResult>")
		}
		return prefix != ""
	})
	s.fails(syscall.EIO, vfstest.Err(storage.Stat("/a\x01b")))
	s.says("control characters")
	if requests := s.count(func() { s.ok(vfstest.Err(storage.Stat("/f"))) }); requests["head"] != 1 {
		t.Errorf("the next call made the requests %v, as after a lost server", requests)
	}
}

func TestAFileLeftUnderBothNamesIsTwoFiles(t *testing.T) {
	for _, inside := range []string{"", "/f"} {
		s := newSite(t, "d"+inside)
		store := storeOf(s.open())
		s.ok(vfstest.Err(store.probed()))
		s.refuse("delete", http.StatusForbidden, "AccessDenied")
		s.fails(syscall.EIO, store.Rename("d", "e", false))
		source, err := store.Lstat("d" + inside)
		s.ok(err)
		copied, err := store.Lstat("e" + inside)
		if s.ok(err); source.ID == copied.ID {
			t.Errorf("d%s and its copy both have the ID %v", inside, source.ID)
		}
		s.stores("e"+inside, []byte("d"+inside))
	}
}

func TestCopiesAreDeletedAgainAfterABriefOutage(t *testing.T) {
	t.Parallel()
	keys := []string{"d/1", "d/2", "d/3", "d/4"}
	s := newSite(t, keys...)
	s.meddleWith(func(w http.ResponseWriter, r *http.Request) bool {
		return r.Method == http.MethodPut && strings.HasSuffix(r.URL.Path, "/e/4") && answerWith(w, r, http.StatusServiceUnavailable, "SlowDown")
	})
	s.fails(syscall.EIO, s.open().Rename("/d", "/e"))
	s.holds(keys...)
}
