//go:build unix

package s3fs

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/vfs/internal/loopback"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

func (s *site) keeps(contents ...string) {
	s.t.Helper()
	if got := s.spooled(keptSuffix); !slices.Equal(got, contents) || s.spooled(openSuffix) != nil {
		s.t.Fatalf("the spool keeps %d files, want %d with what was written, and no open one", len(got), len(contents))
	}
}

func TestAFailedUploadReachesCloseAndIsKept(t *testing.T) {
	for _, c := range []struct {
		request, code string
		status, size  int
		want          syscall.Errno
	}{
		{"put", "InternalError", 500, 10, syscall.EIO},
		{"put", "QuotaExceeded", 403, 10, syscall.EDQUOT},
		{"begin", "AccessDenied", 403, smallestPart + 1, syscall.EIO},
		{"put part", "AccessDenied", 403, smallestPart + 1, syscall.EIO},
		{"complete", "InternalError", 200, smallestPart + 1, syscall.EIO},
	} {
		t.Run(c.request+" "+c.code, func(t *testing.T) {
			t.Parallel()
			s, data := newSite(t, "f"), noise(c.size)
			storage := s.open()
			s.ok(storage.Mkdir("/d", 0o755))
			s.refuse(c.request, c.status, c.code)
			s.fails(c.want, afero.WriteFile(storage, "/f", data, 0o644))
			s.stores("f", []byte("f"))
			s.keeps(string(data))
			s.says(`"f" could not be stored`, s.options.Spool)
			s.mend()
			s.ok(afero.WriteFile(storage, "/f", data, 0o644))
			s.stores("f", data)
		})
	}
}

func TestASyncThatFailedCanBeRepeated(t *testing.T) {
	s := newSite(t)
	f := s.file(s.open().Create("/f"))
	s.ok(vfstest.Err(f.WriteString("first")))
	s.meddleWith(func(w http.ResponseWriter, r *http.Request) bool { // it arrives, and is said to have failed
		if kindOf(r) != "put" {
			return false
		}
		s.relay.ServeHTTP(httptest.NewRecorder(), r)
		return answerWith(w, r, http.StatusForbidden, "AccessDenied")
	})
	s.fails(syscall.EIO, f.Sync())
	s.mend()
	s.ok(vfstest.Err(f.WriteString(", second")))
	s.ok(f.Close())
	s.stores("f", []byte("first, second"))
	s.keeps()
}

func TestALostAnswerIsNoConflict(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	storage := s.open()
	s.ok(storage.Mkdir("/d", 0o755))
	var writes atomic.Int32
	s.meddleWith(func(w http.ResponseWriter, r *http.Request) bool {
		if r.Method == http.MethodHead || r.Method == http.MethodGet || writes.Add(1)%2 == 0 {
			return false
		}
		s.relay.ServeHTTP(httptest.NewRecorder(), r)
		return answerWith(w, r, http.StatusBadGateway, "")
	})
	s.ok(vfstest.Write(storage, "/f", "text"))
	s.ok(storage.Rename("/f", "/g"))
	s.holds("d/", "g")
	s.stores("g", []byte("text"))
}

func TestAWriterNeverOverwritesWhatIsNoLongerItsFile(t *testing.T) {
	for name, interfere := range map[string]func(other afero.Fs) error{
		"written":  func(other afero.Fs) error { return vfstest.Write(other, "/f", "theirs") },
		"deleted":  func(other afero.Fs) error { return other.Remove("/f") },
		"replaced": func(other afero.Fs) error { return errors.Join(other.Remove("/f"), vfstest.Write(other, "/f", "")) },
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			f := s.file(s.open().Create("/f"))
			s.ok(vfstest.Err(f.WriteString("mine")))
			s.ok(interfere(s.open()))
			before, _ := s.content("f")
			s.fails(syscall.ESTALE, f.Close())
			if after, _ := s.content("f"); string(after) != string(before) {
				t.Errorf("the object went from %q to %q", before, after)
			}
			s.keeps("mine")
			s.says("someone else")
		})
	}
}

// beforeFirst lets a rival act just before a request of a kind for a key arrives.
func (s *site) beforeFirst(kind, key string, act func()) {
	var once sync.Once
	s.meddleWith(func(_ http.ResponseWriter, r *http.Request) bool {
		if strings.Contains(kind, kindOf(r)) && r.URL.Path == "/"+s.Bucket+"/"+key {
			once.Do(act)
		}
		return false
	})
}

func TestTheServerDecidesRaces(t *testing.T) {
	s := newSite(t, "small")
	s.plant("large", noise(maxRelayed+1))
	storage := s.open()
	store, mine := storeOf(storage), s.file(storage.Create("/open"))
	s.ok(vfstest.Err(mine.WriteString("mine")))
	for key, act := range map[string]func() error{
		"created": func() error {
			return vfstest.Err(storage.OpenFile("/created", os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o644))
		},
		"relayed": func() error { return store.Rename("small", "relayed", false) },
		"copied":  func() error { return store.Rename("large", "copied", false) },
		"open":    mine.Close,
	} {
		s.beforeFirst("put copy", key, func() { s.plant(key, []byte("theirs")) })
		if err := act(); !errors.Is(err, syscall.EEXIST) && !errors.Is(err, syscall.ESTALE) {
			t.Errorf("%s: the loser got %v", key, err)
		}
		s.stores(key, []byte("theirs"))
	}
	s.holds("small", "large", "created", "relayed", "copied", "open")
}

func TestARenameLeavesASourceThatChangedMeanwhile(t *testing.T) {
	s := newSite(t, "f")
	s.beforeFirst("put", "g", func() { s.plant("f", []byte("newer")) })
	s.fails(syscall.ESTALE, s.open().Rename("/f", "/g"))
	s.stores("f", []byte("newer"))
	s.says("someone else changed it")
}

func TestNothingIsCreatedOnAServerThatIgnoresConditions(t *testing.T) {
	s := newSite(t, "f")
	s.meddleWith(func(_ http.ResponseWriter, r *http.Request) bool {
		r.Header.Del("If-None-Match")
		return false
	})
	storage := s.open()
	s.fails(syscall.ENOTSUP, vfstest.Write(storage, "/g", "new"))
	s.fails(syscall.ENOTSUP, storage.Rename("/f", "/g"))
	s.holds("f")
	s.says("If-None-Match")
	s.lists(storage, "/", "f")
}

// As Amazon S3 does, and the servers here do not.
func TestAServerThatGuardsCopiesNeedsNoClaim(t *testing.T) {
	s := newSite(t, "f", "e")
	var rival atomic.Bool
	s.meddleWith(func(w http.ResponseWriter, r *http.Request) bool {
		if kindOf(r) != "copy" || r.Header.Get("If-None-Match") != "*" {
			return false
		}
		key := strings.TrimPrefix(r.URL.Path, "/"+s.Bucket+"/")
		if rival.Load() {
			s.plant(key, []byte("theirs"))
		}
		_, missing := s.content(key)
		return missing == nil && answerWith(w, r, http.StatusPreconditionFailed, "PreconditionFailed")
	})
	store := storeOf(s.open())
	s.ok(vfstest.Err(store.probed()))
	if made := s.count(func() { s.ok(store.Rename("f", "g", false)) }); made["copy"] != 1 || made["put"]+made["get"] > 0 {
		t.Errorf("made the requests %v, want one copy", made)
	}
	rival.Store(true)
	s.fails(syscall.EEXIST, store.Rename("e", "h", false))
	s.stores("h", []byte("theirs"))
	s.holds("e", "g", "h")
}

func TestACopyThatFailsAfterStatus200DeletesNothing(t *testing.T) {
	t.Parallel()
	s := newSite(t, "f", "g")
	storage := s.open()
	s.ok(storage.Mkdir("/d", 0o755))
	s.refuse("copy", http.StatusOK, "InternalError")
	s.fails(syscall.EIO, storage.Rename("/f", "/g"))
	s.stores("f", []byte("f"))
	s.stores("g", []byte("g"))
}

func TestAFolderRenameLosesNothingAtAnyStep(t *testing.T) {
	files := []string{"a", "sub/b", "sub/c"}
	for name, fails := range map[string]func(request, step int32) bool{
		"once":     func(request, step int32) bool { return request == step },
		"for good": func(request, step int32) bool { return request >= step },
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			store := storeOf(s.open())
			for step, failed := int32(1), true; failed; step++ {
				from, to := fmt.Sprint("d", step), fmt.Sprint("e", step)
				s.ok(store.Mkdir(from, 0o755))
				for _, file := range files {
					s.plant(from+"/"+file, []byte(file))
				}
				var requests atomic.Int32
				s.meddleWith(func(w http.ResponseWriter, r *http.Request) bool {
					return fails(requests.Add(1), step) && answerWith(w, r, http.StatusForbidden, "AccessDenied")
				})
				failed = store.Rename(from, to, false) != nil
				s.mend()
				s.judgeRename(from, to, files, failed)
			}
		})
	}
}

// judgeRename requires a whole folder under one name, and a word on what is under the other.
func (s *site) judgeRename(from, to string, files []string, failed bool) {
	s.t.Helper()
	holding := func(folder string) (count int) {
		for _, file := range files {
			if content, err := s.content(folder + "/" + file); err == nil && string(content) == file {
				count++
			}
		}
		return count
	}
	switch old, moved := holding(from), holding(to); {
	case old < len(files) && moved < len(files), !failed && (old > 0 || moved < len(files)):
		s.t.Fatalf("%s has %d files and %s has %d; the rename failed: %v", from, old, to, moved, failed)
	case old > 0 && moved > 0:
		s.says(fmt.Sprintf("%q in the bucket", from+"/"), "may be left")
	}
}

func TestALostServerGivesEIOUntilItIsBack(t *testing.T) {
	t.Parallel()
	s := newSite(t, "f")
	wire := loopback.NewWire(t, s.Address)
	s.options.Endpoint, s.options.Timeout = "http://"+wire.Address, time.Second
	storage := s.open()
	for _, lose := range []func(){wire.Silence, func() { wire.CutAfter(0) }} {
		lose()
		s.fails(syscall.EIO, vfstest.Err(storage.Stat("/f")))
		s.fails(syscall.EIO, vfstest.Err(afero.ReadDir(storage, "/")))
		s.stat(storage, "/")
		wire.Mend()
		for deadline := time.Now().Add(time.Minute); vfstest.Err(storage.Stat("/f")) != nil && time.Now().Before(deadline); {
			time.Sleep(10 * time.Millisecond)
		}
		s.lists(storage, "/", "f")
	}
	s.says("cannot be reached", "answers again")
}

func TestAMissingBucketIsNotAnEmptyOne(t *testing.T) {
	s := newSite(t)
	s.options.Bucket += "x"
	storage := s.open()
	s.fails(syscall.EIO, vfstest.Err(storage.Stat("/f")))
	s.fails(syscall.EIO, vfstest.Err(afero.ReadDir(storage, "/")))
	s.says("create the bucket")
}

func TestWithoutASpoolNothingIsOverwritten(t *testing.T) {
	s := newSite(t, "f")
	s.options.Spool = os.DevNull + "/spool"
	s.fails(syscall.EIO, vfstest.Write(s.open(), "/f", "new"))
	s.stores("f", []byte("f"))
	s.says("set spool")
}

func TestClosingTheStorageStoresOpenFiles(t *testing.T) {
	s := newSite(t)
	storage := s.open()
	f := s.file(storage.Create("/f"))
	s.ok(vfstest.Err(f.WriteString("text")))
	s.ok(storeOf(storage).Close())
	s.stores("f", []byte("text"))
	s.fails(syscall.EBADF, vfstest.Err(f.WriteString("more")))
	s.keeps()
}
