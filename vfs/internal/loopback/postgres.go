package loopback

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

// PostgresServer is a PostgreSQL server that one test has to itself.
type PostgresServer struct {
	// URL leads to an empty database, as its owner, who may create more but is no superuser.
	URL string
	// Password goes in PGPASSWORD. It is the same for every server of one process.
	Password string
	// Address is the host and port in URL.
	Address string

	t       testing.TB
	dir     string
	process *os.Process
	ended   chan struct{}
}

var postgresPassword = rand.Text()

// Postgres starts a server, and removes it when the test ends.
func Postgres(t testing.TB) *PostgresServer {
	t.Helper()
	if postgresTool("initdb") == "" || runtime.GOOS != "linux" {
		vfstest.Lacking(t, "Linux and the package postgresql")
	}
	files, err := blankCluster()
	if err != nil {
		t.Fatal(err)
	}
	s := &PostgresServer{t: t, Password: postgresPassword}
	if s.dir, err = plantCluster(files); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		s.Stop()
		_ = os.RemoveAll(s.dir)
	})
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	s.Address = listener.Addr().String()
	s.URL = "postgres://fencefs@" + s.Address + "/fencefs?sslmode=disable"
	_ = listener.Close()
	s.Start()
	return s
}

// Stop ends all sessions and shuts the server down, if it runs.
func (s *PostgresServer) Stop() {
	if s.process != nil {
		_ = s.process.Signal(os.Interrupt)
		<-s.ended
		s.process = nil
	}
}

// Start undoes Stop. It returns once the server takes connections at the same address.
func (s *PostgresServer) Start() {
	s.t.Helper()
	if s.process != nil {
		return
	}
	host, port, _ := net.SplitHostPort(s.Address)
	cmd := postgresCommand("postgres", s.dir, "-D", s.dir, "-h", host, "-p", port, "-k", "",
		"--fsync=off", "--full_page_writes=off", "--shared_buffers=16MB", "--max_connections=50",
		"--autovacuum=off", "--jit=off", "--dynamic_shared_memory_type=mmap")
	var output bytes.Buffer
	cmd.Stderr = &output
	started, ended := make(chan error), make(chan struct{})
	go func() {
		runtime.LockOSThread() // the server dies with the thread that starts it
		started <- cmd.Start()
		_ = cmd.Wait()
		close(ended)
	}()
	if err := <-started; err != nil {
		s.t.Fatal(err)
	}
	s.process, s.ended = cmd.Process, ended
	for deadline := time.After(time.Minute); ; {
		if status, _ := os.ReadFile(filepath.Join(s.dir, "postmaster.pid")); bytes.Contains(status, []byte("\nready")) {
			return
		}
		select {
		case <-ended:
			s.t.Fatalf("postgres ended: %s", &output)
		case <-deadline:
			s.Stop()
			s.t.Fatalf("postgres did not get ready: %s", &output)
		case <-time.After(5 * time.Millisecond):
		}
	}
}

// postgresTool returns the path of one of the server's programs, or "". Debian keeps them off PATH.
func postgresTool(name string) string {
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb"); len(found) > 0 {
		return filepath.Join(filepath.Dir(found[len(found)-1]), name)
	}
	path, _ := exec.LookPath(name)
	return path
}

func postgresCommand(name, dir string, args ...string) *exec.Cmd {
	cmd := exec.Command(postgresTool(name), args...)
	cmd.Dir, cmd.Env, cmd.SysProcAttr = dir, []string{"LC_ALL=C", "TZ=UTC"}, unprivileged()
	return cmd
}

type clusterFile struct {
	name    string
	folder  bool
	content []byte
}

// blankCluster runs initdb once. It keeps the result in memory, since nothing could
// remove a folder after the last test.
var blankCluster = sync.OnceValues(func() (files []clusterFile, err error) {
	dir, err := plantCluster(nil)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	setUp := postgresCommand("postgres", dir, "--single", "-D", dir, "-F", "--exit_on_error=on", "template1")
	setUp.Stdin = strings.NewReader("CREATE ROLE fencefs LOGIN CREATEDB PASSWORD '" + postgresPassword + "'\n" +
		"ALTER DATABASE postgres RENAME TO fencefs\nALTER DATABASE fencefs OWNER TO fencefs\n")
	for _, cmd := range []*exec.Cmd{
		postgresCommand("initdb", dir, "-D", dir, "-U", "postgres", "-E", "UTF8", "--no-sync", "--wal-segsize=1",
			"--auth-local=reject", "--auth-host=scram-sha-256"),
		setUp,
	} {
		if output, err := cmd.CombinedOutput(); err != nil {
			return nil, fmt.Errorf("%s: %w: %s", cmd.Path, err, output)
		}
	}
	err = fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == "." {
			return err
		}
		file := clusterFile{name: name, folder: entry.IsDir()}
		if !file.folder {
			file.content, err = os.ReadFile(filepath.Join(dir, name))
		}
		files = append(files, file)
		return err
	})
	return files, err
})

// plantCluster makes a folder that the server's account can reach, unlike a test's own.
func plantCluster(files []clusterFile) (string, error) {
	dir, err := os.MkdirTemp("", "fencefs-postgres-")
	if err != nil {
		return "", err
	}
	err = giveAway(dir)
	for _, file := range files {
		path := filepath.Join(dir, file.name)
		if file.folder {
			err = errors.Join(err, os.Mkdir(path, 0o700), giveAway(path))
		} else {
			err = errors.Join(err, os.WriteFile(path, file.content, 0o600), giveAway(path))
		}
		if err != nil {
			return "", errors.Join(err, os.RemoveAll(dir))
		}
	}
	return dir, err
}
