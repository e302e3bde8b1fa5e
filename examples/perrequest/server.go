package main

import (
	"crypto/subtle"
	"encoding/json"
	"errors"
	"io/fs"
	"log"
	"net/http"
	"path"
	"slices"
	"syscall"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

const maxUploadBytes = 8 << 20

// account stands for the program's own sign-in. fencefs authenticates nobody.
type account struct {
	password string
	groups   []string
}

type server struct {
	sys      *vfs.System
	accounts map[string]account
}

// A handler checks no permissions. It can reach only what the view can.
type handler func(http.ResponseWriter, *http.Request, *vfs.FS) error

func (s *server) routes() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /", s.withView(get))
	mux.Handle("PUT /", s.withView(put))
	mux.Handle("DELETE /", s.withView(remove))
	return mux
}

func (s *server) withView(handle handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		name, password, _ := r.BasicAuth()
		user, known := s.accounts[name]
		if !known || subtle.ConstantTimeCompare([]byte(password), []byte(user.password)) != 1 {
			w.Header().Set("WWW-Authenticate", `Basic realm="files"`)
			http.Error(w, "sign in", http.StatusUnauthorized)
			return
		}
		view, err := s.sys.For(policy.Identity{Name: name, Groups: user.groups})
		if err == nil {
			err = handle(w, r, view)
		}
		if err != nil {
			code := status(err)
			http.Error(w, http.StatusText(code), code)
		}
	}
}

func get(w http.ResponseWriter, r *http.Request, view *vfs.FS) error {
	file, err := view.Open(r.URL.Path)
	if err != nil {
		return err
	}
	defer file.Close() //nolint:errcheck // only read
	info, err := file.Stat()
	if err != nil {
		return err
	}
	w.Header().Set("X-Content-Type-Options", "nosniff")
	if !info.IsDir() {
		// One user's upload must not run as a page in another's browser.
		w.Header().Set("Content-Type", "application/octet-stream")
		http.ServeContent(w, r, "", info.ModTime(), file)
		return nil
	}
	names, err := file.Readdirnames(-1)
	if err != nil {
		return err
	}
	slices.Sort(names)
	w.Header().Set("Content-Type", "application/json")
	return json.NewEncoder(w).Encode(append([]string{}, names...))
}

func put(w http.ResponseWriter, r *http.Request, view *vfs.FS) error {
	folder, name := path.Split(r.URL.Path)
	if _, err := view.Upload(folder, name, http.MaxBytesReader(w, r.Body, maxUploadBytes), vfs.Cancel); err != nil {
		return err
	}
	w.WriteHeader(http.StatusCreated)
	return nil
}

func remove(w http.ResponseWriter, r *http.Request, view *vfs.FS) error {
	if err := view.Remove(r.URL.Path); err != nil {
		return err
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}

func status(err error) int {
	switch {
	case errors.Is(err, fs.ErrPermission):
		return http.StatusForbidden
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ENOTDIR):
		return http.StatusNotFound
	case errors.Is(err, fs.ErrExist):
		return http.StatusConflict
	case errors.Is(err, syscall.EINVAL), errors.Is(err, syscall.ENAMETOOLONG):
		return http.StatusBadRequest
	case errors.As(err, new(*http.MaxBytesError)):
		return http.StatusRequestEntityTooLarge
	}
	log.Printf("%q", err)
	return http.StatusInternalServerError
}
