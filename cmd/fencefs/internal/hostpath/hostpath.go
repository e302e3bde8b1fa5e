package hostpath

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

const maxLinks = 40

// Route is the result of following a path.
type Route struct {
	// End is absolute and free of links. It need not exist.
	End string
	// Steps are the entries looked up on the way, links included, in order.
	Steps []string
}

// Follow resolves path as the kernel would. What is missing, or cannot be
// read, is taken not to be a link.
func Follow(path string) (Route, error) {
	if !filepath.IsAbs(path) {
		var err error
		if path, err = fromWorkingFolder(path); err != nil {
			return Route{}, err
		}
	}
	var route Route
	var todo []string
	push := func(path string) {
		if filepath.IsAbs(path) {
			volume := filepath.VolumeName(path)
			route.End, path = volume+string(filepath.Separator), path[len(volume):]
		}
		todo = append(segments(path), todo...)
	}
	push(path)
	for links := 0; len(todo) > 0; {
		name := todo[0]
		todo = todo[1:]
		next := filepath.Join(route.End, name)
		if name == "" || name == "." || name == ".." {
			route.End = next
			continue
		}
		route.Steps = append(route.Steps, next)
		target, err := os.Readlink(next)
		if err != nil {
			route.End = next
			continue
		}
		if links++; links > maxLinks {
			return Route{}, &fs.PathError{Op: "resolve", Path: path, Err: syscall.ELOOP}
		}
		push(target)
	}
	return route, nil
}

// Enters reports whether the route goes to dir or through it. dir is a [Route.End].
func (r Route) Enters(dir string) bool {
	return Within(r.End, dir) || slices.Contains(r.Steps, dir)
}

// Abs returns an absolute path that names what path does. Links stay in it, so
// that it follows them if they change later, unless a ".." depends on them.
func Abs(path string) (string, error) {
	dir, name := filepath.Split(path)
	if !slices.Contains(segments(dir), "..") {
		return filepath.Abs(path)
	}
	route, err := Follow(dir)
	return filepath.Join(route.End, name), err
}

// Within reports whether path is dir or lies below it. Both are clean and absolute.
func Within(path, dir string) bool {
	rel, err := filepath.Rel(dir, path)
	return err == nil && segments(rel)[0] != ".."
}

// fromWorkingFolder does not clean the path: "link/.." is not ".".
func fromWorkingFolder(path string) (string, error) {
	if !slices.Contains(segments(path), "..") {
		return filepath.Abs(path)
	}
	dir, err := os.Getwd()
	return dir + string(filepath.Separator) + path, err
}

func segments(path string) []string { return strings.Split(filepath.ToSlash(path), "/") }
