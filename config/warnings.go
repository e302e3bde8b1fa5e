package config

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/fencefs/fencefs/policy"
)

const (
	userVariable = "{user}"
	overlapRisk  = "what one withholds can be reached through the other; give each its own folder, or use one storage with mounts"
)

// Warnings returns what is valid but probably not meant, in order of line: the
// policy's own warnings, and what does not fit the folders as they are now.
// It asks no server; [Config.Probe] does.
func (c *Config) Warnings() []policy.Problem {
	s := &survey{
		Config: c, found: c.policy.Warnings(time.Now()),
		roots: map[string]root{}, seen: map[string]finding{}, listed: map[string]map[string]string{},
	}
	s.checkFolders()
	s.checkOverlaps()
	s.checkRemotes()
	s.checkRetention()
	for _, name := range sortedKeys(c.spec.Groups) {
		group := c.spec.Groups[name]
		s.checkMounts(key{"groups", name}, group.Mounts, group.ReadOnlyMounts, "")
	}
	for _, name := range c.Users() {
		s.checkUser(name)
	}
	s.checkRules()
	s.checkGlobs()
	return byLine(s.found)
}

// survey compares a configuration with the host.
type survey struct {
	*Config
	found []policy.Problem
	roots map[string]root    // of the local storages that can be opened
	seen  map[string]finding // by /STORAGE/path
	// listed has the names in some host folders, each under its [looks].
	listed map[string]map[string]string
}

type root struct {
	trail
	info fs.FileInfo
}

// finding is what stands at a path. It is zero for a folder, or if nothing can be known.
type finding struct {
	link    string // the first symbolic link on the way
	missing string // the first entry on the way that does not exist, below the storage
	file    bool   // the path itself is a file
}

func (s *survey) warn(at key, format string, args ...any) {
	s.found = append(s.found, at.problem(s.spec.Locate, format, args...))
}

func (s *survey) checkFolders() {
	for _, name := range sortedKeys(s.folders) {
		if s.spec.Storages[name].Offline {
			continue
		}
		if info, err := s.folders[name].stat(); err != nil {
			s.warn(pathKey(name), "%v", err)
		} else {
			s.roots[name] = root{follow(s.folders[name].host), info}
		}
	}
}

func (s *survey) checkOverlaps() {
	names := sortedKeys(s.roots)
	for _, inner := range names {
		for _, outer := range names {
			holds := func(path string) bool { _, inside := pathBelow(s.roots[outer].info, path); return inside }
			switch {
			case os.SameFile(s.roots[inner].info, s.roots[outer].info):
				if outer < inner {
					s.warn(pathKey(inner), "the storage %q has the same folder, so %s", outer, overlapRisk)
				}
			case holds(s.roots[inner].last):
				s.warn(pathKey(inner), "the folder lies inside the storage %q, so %s", outer, overlapRisk)
			case slices.ContainsFunc(s.roots[inner].links, holds):
				s.warn(pathKey(inner), "the path passes through a symbolic link in the storage %q, whose users may be able to replace it; write the path that it leads to", outer)
			}
		}
	}
}

// checkUser looks at a user's own mounts, and at those of their groups that name them.
func (s *survey) checkUser(name string) {
	user := s.spec.Users[name]
	s.checkMounts(key{"users", name}, user.Mounts, user.ReadOnlyMounts, "")
	s.checkMounts(key{"users", name}, user.Mounts, user.ReadOnlyMounts, name)
	queue, visited := slices.Clone(user.Groups), map[string]bool{}
	for i := 0; i < len(queue); i++ {
		if group := s.spec.Groups[queue[i]]; !visited[queue[i]] {
			visited[queue[i]] = true
			s.checkMounts(key{"groups", queue[i]}, group.Mounts, group.ReadOnlyMounts, name)
			queue = append(queue, group.Groups...)
		}
	}
}

// checkMounts looks at the mounts that contain {user} or, for no user, at the others.
func (s *survey) checkMounts(holder key, writable, readOnly []string, user string) {
	for i, written := range slices.Concat(writable, readOnly) {
		storage, below := splitStorage(written)
		if strings.Contains(below, userVariable) != (user != "") {
			continue
		}
		at := holder.with("mounts")
		if i >= len(writable) {
			at = holder.with("read_only_mounts")
		}
		below = strings.ReplaceAll(below, userVariable, user)
		mount := path.Join("/", storage, below)
		if s.inMemory(storage) && below != "" {
			s.warn(at, "the folder %q does not exist at first, because a memory storage starts empty; have the program create it, or mount %q", mount, "/"+storage)
		} else if f := s.look(storage, below); f.link != "" {
			s.warnOfLink(at, "mount", mount, f.link)
		} else if f.missing != "" && s.inOtherForm(storage, f.missing) {
			s.checkLookalike(at, storage, f.missing)
		} else if f.missing != "" {
			s.warn(at, "the folder %q does not exist; create it or correct the path", mount)
		}
	}
}

func (s *survey) checkRules() {
	for i, rule := range s.spec.Rules {
		at := key{"rules", strconv.Itoa(i), "path"}
		storage, below := splitStorage(rule.Path)
		switch f := s.look(storage, below); {
		case f.link != "":
			s.warnOfLink(at, "rule", rule.Path, f.link)
		case f.missing != "" && strings.ContainsAny(below[strings.LastIndexByte(f.missing, '/')+1:], "*?[{"):
			s.warn(at, "%q does not exist, and a path is not a glob; give the folder as path, and the glob in match", rule.Path)
		case f.missing != "":
			s.checkLookalike(at, storage, f.missing)
		case f.file && (rule.Match != nil || rule.Applies == policy.Subfolders):
			s.warn(at, "%q is a file, and the rule selects only what lies below it; leave out match and applies, or give the folder as path", rule.Path)
		}
		s.checkAnchors(key{"rules", strconv.Itoa(i), "match"}, rule)
	}
}

func (s *survey) warnOfLink(at key, what, written, link string) {
	s.warn(at, "%q is a symbolic link, and paths are judged after links are resolved, so the %s on %q does not apply to what it leads to; write the real path", link, what, written)
}

func splitStorage(written string) (storage, below string) {
	storage, below, _ = strings.Cut(strings.TrimPrefix(path.Clean(written), "/"), "/")
	return storage, below
}

func (s *survey) look(storage, below string) finding {
	root, open := s.roots[storage]
	if !open || below == "" || below == "." {
		return finding{}
	}
	full := "/" + storage + "/" + below
	f, known := s.seen[full]
	if known {
		return f
	}
	if f = s.look(storage, path.Dir(below)); f.link == "" && f.missing == "" {
		info, err := os.Lstat(filepath.Join(root.last, filepath.FromSlash(below)))
		f.file = err == nil && info.Mode().IsRegular()
		if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
			f.missing = below
		} else if err == nil && info.Mode()&fs.ModeSymlink != 0 {
			f.link = full
		}
	}
	s.seen[full] = f
	return f
}
