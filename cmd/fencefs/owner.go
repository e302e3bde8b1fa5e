//go:build linux || darwin

package main

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"os/user"
	"path/filepath"
	"slices"
	"strconv"
	"syscall"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/hostpath"
	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/fusefs"
)

// account is the Unix account of --owner.
type account struct {
	fusefs.Account
	name   string
	groups []string // numbers
}

func lookUpOwner(name string) (*account, error) {
	if os.Geteuid() != 0 {
		return nil, failed("only root can mount for another account").with("run it with sudo, or without --owner")
	}
	found, err := user.Lookup(name)
	if err != nil {
		if found, err = user.LookupId(name); err != nil {
			// A number needs no entry: containers and directory services have such accounts.
			found = &user.User{Uid: name, Gid: name}
		}
	}
	uid, uidErr := strconv.ParseUint(found.Uid, 10, 32)
	gid, gidErr := strconv.ParseUint(found.Gid, 10, 32)
	if errors.Join(uidErr, gidErr) != nil || uid == math.MaxUint32 {
		return nil, misuse("there is no account %s", plain.Name(name)).with("give --owner a name from /etc/passwd, or the number that id -u prints")
	}
	groups, _ := found.GroupIds() // they serve only the warnings
	return &account{fusefs.Account{UID: uint32(uid), GID: uint32(gid)}, name, append(groups, found.Gid)}, nil
}

const (
	mayWrite fs.FileMode = 2
	mayEnter fs.FileMode = 1
)

// waysRound names what lets the account get round the mount. It goes by mode
// bits alone, so it warns and does not refuse.
func (a *account) waysRound(configFile string, storages []string) []string {
	var ways []string
	for _, storage := range storages {
		if a.may(mayEnter, storage) {
			ways = append(ways, fmt.Sprintf("%s can reach the storage folder %s directly; close it, or a folder above it, to that account",
				plain.Name(a.name), plain.Name(storage)))
		}
	}
	if route, err := hostpath.Follow(configFile); err == nil && (a.may(mayWrite, route.End) || a.may(mayWrite, filepath.Dir(route.End))) {
		ways = append(ways, fmt.Sprintf("%s can write the configuration %s or its folder; keep both to root", plain.Name(a.name), plain.Name(configFile)))
	}
	return ways
}

// may tells whether the account has an access to path, and can enter every folder above it.
func (a *account) may(access fs.FileMode, path string) bool {
	info, err := os.Stat(path)
	if err != nil {
		return false
	}
	stat, granted := info.Sys().(*syscall.Stat_t), info.Mode().Perm()
	switch {
	case a.UID == 0 || a.UID == stat.Uid:
		granted = access // an owner can change the mode
	case slices.Contains(a.groups, strconv.FormatUint(uint64(stat.Gid), 10)):
		granted >>= 3
	}
	above := filepath.Dir(path)
	return granted&access != 0 && (above == path || a.may(mayEnter, above))
}
