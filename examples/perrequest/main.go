// Perrequest is a file server with no TOML. Its policy is Go data, its storage
// any afero.Fs, and each request gets the view of whoever sent it.
//
//	go run ./examples/perrequest
//
// It prints commands to try. GET reads or lists, PUT adds and DELETE deletes.
package main

import (
	"crypto/rand"
	"errors"
	"flag"
	"log"
	"net"
	"net/http"
	"os"
	"time"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

// spec names groups and no users: the program's own accounts say who is in which.
var spec = policy.Spec{
	Storages: map[string]policy.Storage{"files": {}},
	Groups: map[string]policy.Group{
		"staff": {
			Mounts:         []string{"/files/home/{user}"},
			ReadOnlyMounts: []string{"/files/team"},
			Permissions:    policy.Permissions{Default: policy.Table{Level: "manage"}},
		},
		"editors": {Groups: []string{"staff"}, Mounts: []string{"/files/team"}},
	},
}

func main() {
	addr := flag.String("listen", "127.0.0.1:8080", "the `address` to serve on")
	flag.Parse()
	listener, err := net.Listen("tcp", *addr)
	if err != nil {
		log.Fatal(err)
	}
	log.Fatal(serve(listener, log.New(os.Stdout, "", 0)))
}

// serve runs until the listener is closed.
func serve(listener net.Listener, out *log.Logger) error {
	s, err := newServer()
	if err != nil {
		return err
	}
	for _, name := range []string{"alice", "bob"} {
		login := name + ":" + s.accounts[name].password
		out.Printf("curl -u %s http://%s/files/team/", login, listener.Addr())
		out.Printf("curl -u %s http://%s/files/team/%s.txt -X PUT -d hello", login, listener.Addr(), name)
	}
	web := &http.Server{Handler: s.routes(), ReadHeaderTimeout: 10 * time.Second}
	return errors.Join(web.Serve(listener), web.Close(), s.sys.Close())
}

func newServer() (*server, error) {
	accounts := map[string]account{
		"alice": {rand.Text(), []string{"editors"}},
		"bob":   {rand.Text(), []string{"staff"}},
	}
	// For a folder on disk, use localfs.New. fencefs never creates a mount's folder.
	files := afero.NewMemMapFs()
	for _, folder := range []string{"/team", "/home/alice", "/home/bob"} {
		if err := files.MkdirAll(folder, 0o755); err != nil {
			return nil, err
		}
	}
	if err := afero.WriteFile(files, "/team/plan.txt", []byte("Ship on Friday.\n"), 0o644); err != nil {
		return nil, err
	}
	sys, err := vfs.New(spec, map[string]afero.Fs{"files": files})
	if err != nil {
		return nil, err
	}
	return &server{sys, accounts}, nil
}
