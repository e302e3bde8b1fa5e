package main

import (
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"io/fs"
	"log"
	"net/http"
	"slices"
	"syscall"

	"github.com/fencefs/fencefs/config"
	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

type server struct {
	sys *vfs.System
	// passwords stands for the program's own sign-in. fencefs authenticates nobody.
	passwords map[string]string
}

func newServer(cfg *config.Config) (*server, error) {
	sys, err := cfg.Open()
	if err != nil {
		return nil, err
	}
	s := &server{sys, map[string]string{}}
	for _, name := range cfg.Users() {
		s.passwords[name] = rand.Text()
	}
	return s, nil
}

func (s *server) routes() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /", s.download)
	return mux
}

func (s *server) download(w http.ResponseWriter, r *http.Request) {
	user, ok := s.signIn(r)
	if !ok {
		askToSignIn(w)
		return
	}
	// A withheld file gets the same answer as a missing one, so that its name stays secret.
	switch err := s.send(w, r, user); {
	case err == nil:
	case !isUnavailable(err):
		log.Printf("%q", err)
		http.Error(w, "the file cannot be read", http.StatusInternalServerError)
	case user == policy.Guest:
		askToSignIn(w)
	default:
		http.NotFound(w, r)
	}
}

func (s *server) signIn(r *http.Request) (user string, ok bool) {
	name, given, tried := r.BasicAuth()
	if !tried {
		return policy.Guest, true
	}
	password, known := s.passwords[name]
	return name, known && subtle.ConstantTimeCompare([]byte(given), []byte(password)) == 1
}

func askToSignIn(w http.ResponseWriter) {
	w.Header().Set("WWW-Authenticate", `Basic realm="downloads"`)
	http.Error(w, "there is no such public file; check the address, or sign in", http.StatusUnauthorized)
}

func (s *server) send(w http.ResponseWriter, r *http.Request, user string) error {
	view, err := s.sys.As(user)
	if err != nil {
		return err
	}
	file, err := view.Open(r.URL.Path)
	if err != nil {
		return err
	}
	defer file.Close() //nolint:errcheck // only read
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if !info.Mode().IsRegular() {
		return fs.ErrNotExist
	}
	if user != policy.Guest {
		w.Header().Set("Cache-Control", "private, no-store")
	}
	// A file is saved, and never runs as a page of this site.
	w.Header().Set("Content-Disposition", "attachment")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	http.ServeContent(w, r, info.Name(), info.ModTime(), file)
	return nil
}

func isUnavailable(err error) bool {
	causes := []error{fs.ErrNotExist, fs.ErrPermission, syscall.ENOTDIR, syscall.EINVAL, syscall.ENAMETOOLONG}
	return slices.ContainsFunc(causes, func(cause error) bool { return errors.Is(err, cause) })
}
