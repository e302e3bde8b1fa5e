package engine

import (
	"path"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	userVariable = "{user}"
	maxNameBytes = 255

	// The limits on a path in a spec. A name may be as long as a key in S3.
	maxPathBytes    = 4096
	maxPathDepth    = 256
	maxSegmentBytes = 1024
)

// Within reports whether p is dir or lies below it, by whole segments.
func Within(p, dir string) bool {
	return strings.HasPrefix(p, dir) && (len(p) == len(dir) || p[len(dir)] == '/')
}

func below(p, dir string) bool { return len(p) > len(dir) && Within(p, dir) }

// parent returns "" for a storage's root.
func parent(p string) string { return p[:max(strings.LastIndexByte(p, '/'), 0)] }

// StorageName returns the first segment of an absolute path.
func StorageName(p string) string {
	if p == "" {
		return ""
	}
	if end := strings.IndexByte(p[1:], '/'); end >= 0 {
		return p[1 : end+1]
	}
	return p[1:]
}

// isClean reports whether p is absolute, and has no empty, "." or ".." segment.
func isClean(p string) bool {
	if len(p) < 2 || p[0] != '/' || p[len(p)-1] == '/' || strings.Contains(p, "//") {
		return false
	}
	return !strings.Contains(p, "/.") || path.Clean(p) == p
}

// validName reports whether name is safe as one path segment and as text in a log.
func validName(name string) bool {
	return name != "" && name != "." && name != ".." && len(name) <= maxNameBytes &&
		utf8.ValidString(name) && !strings.ContainsAny(name, `/\`) &&
		!strings.ContainsFunc(name, unicode.IsControl)
}

// configuredPath checks a path in a spec. It returns a nil storage if it is wrong.
func (c *compiler) configuredPath(written string, at key) (string, *storage) {
	if c.hopeless() {
		return "", nil
	}
	if len(written) > maxPathBytes {
		c.fail(at, "the path %.60q... is longer than %d bytes, the limit; name a folder above it", written, maxPathBytes)
		return "", nil
	}
	if !strings.HasPrefix(written, "/") || slices.Contains(strings.Split(written, "/"), "..") ||
		strings.ContainsRune(written, 0) {
		c.fail(at, `%q is not a path; write it as /STORAGE/folder, without ".."`, written)
		return "", nil
	}
	clean := path.Clean(written)
	segments := strings.Split(clean[1:], "/")
	if len(segments) > maxPathDepth || slices.ContainsFunc(segments, func(s string) bool { return len(s) > maxSegmentBytes }) {
		c.fail(at, "the path %.60q... has more than %d names, or one of more than %d bytes, the limit; name a folder above it", written, maxPathDepth, maxSegmentBytes)
		return "", nil
	}
	name := StorageName(clean)
	store := c.storages[name]
	if store == nil {
		c.fail(at, "unknown storage %q in %q%s", name, written, hint(name, c.storages))
	}
	return clean, store
}
