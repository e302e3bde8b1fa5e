// Downloads serves a public storage to guests, and keeps some files to signed-in
// groups. fencefs.toml says which.
//
//	go run -C examples/downloads .
//
// It makes up a password for each configured user, and prints commands to try.
package main

import (
	"errors"
	"flag"
	"log"
	"net"
	"net/http"
	"os"
	"time"

	"github.com/fencefs/fencefs/config"
)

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
	cfg, err := config.Load("fencefs.toml")
	if err != nil {
		return err
	}
	s, err := newServer(cfg)
	if err != nil {
		return err
	}
	out.Printf("curl http://%s/files/brochure.txt", listener.Addr())
	for _, name := range cfg.Users() {
		out.Printf("curl -u %s:%s http://%s/files/members/newsletter.txt", name, s.passwords[name], listener.Addr())
	}
	web := &http.Server{Handler: s.routes(), ReadHeaderTimeout: 10 * time.Second}
	return errors.Join(web.Serve(listener), web.Close(), s.sys.Close())
}
