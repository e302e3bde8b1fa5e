package sftpfs

import (
	"cmp"
	"errors"
	"fmt"
	"log"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/vfs/internal/remote"
	"github.com/fencefs/fencefs/vfs/internal/standalone"
)

// Options say which server to use, and how both sides prove who they are.
type Options struct {
	// Host is a name or address, with ":port" unless that is 22.
	Host string
	User string
	// Path is the folder on the server. A relative one starts where the login does.
	Path string
	// KeyFile holds a private key without a passphrase. If it is empty, the agent
	// at $SSH_AUTH_SOCK logs in.
	KeyFile string
	// KnownHosts is the file with the server's key, by default ~/.ssh/known_hosts.
	KnownHosts string
	// HostKey takes the place of KnownHosts: one line such as "ssh-ed25519 AAAA...".
	HostKey string
	// Timeout is how long the server may stay silent, by default 15 seconds.
	Timeout time.Duration
	// Log hears what an errno cannot say. nil means [log.Default].
	Log *log.Logger
}

// New returns a folder on a server as a storage for [vfs.New]. It connects at first
// use, so it fails only on bad options and unreadable local files. The result is an
// [io.Closer]; a [vfs.System] closes the storages that it is given.
func New(o Options) (afero.Fs, error) {
	s, err := newStorage(o)
	if err != nil {
		return nil, err
	}
	return standalone.New(s)
}

// HostFiles returns the files on this machine that the storage trusts. Whoever can
// read or change them can get round it, so no storage may contain them.
func (o Options) HostFiles() []string {
	var files []string
	if o.KeyFile != "" {
		files = append(files, o.KeyFile)
	}
	if known := o.knownHosts(); known != "" {
		files = append(files, known)
	}
	return files
}

func (o Options) knownHosts() string {
	if o.KnownHosts != "" || o.HostKey != "" {
		return o.KnownHosts
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return ""
	}
	return filepath.Join(home, ".ssh", "known_hosts")
}

func newStorage(o Options) (*storage, error) {
	address, err := addressOf(o.Host)
	switch {
	case err != nil:
		return nil, err
	case o.User == "":
		return nil, errors.New("no user is given; name the account on the server")
	case strings.ContainsRune(o.Path+o.User, 0):
		return nil, errors.New("the user or the path has a NUL in it; remove that")
	case o.Timeout < 0:
		return nil, fmt.Errorf("the time-out %v is negative; leave it out for %v", o.Timeout, remote.DefaultTimeout)
	}
	srv := &server{address: address, user: o.User, path: cmp.Or(o.Path, "."), timeout: cmp.Or(o.Timeout, remote.DefaultTimeout)}
	if srv.hostKeys, err = newHostKeys(o); err != nil {
		return nil, err
	}
	if srv.login, err = newLogin(o.KeyFile); err != nil {
		return nil, err
	}
	srv.gate = remote.Gate{
		Log: cmp.Or(o.Log, log.Default()), Server: fmt.Sprintf("the SFTP server %q", address), Probe: srv.probe, Lost: isLost,
	}
	srv.users.Store(1)
	return &storage{server: srv, nodes: newNodes(maxNodes), started: time.Now()}, nil
}

// addressOf does not repeat a bad host in its error: it may be a URL with a password.
func addressOf(host string) (string, error) {
	name, port, err := net.SplitHostPort(host)
	if err != nil {
		name, port = strings.TrimSuffix(strings.TrimPrefix(host, "["), "]"), "22"
	}
	number, err := strconv.ParseUint(port, 10, 16)
	bare, _, _ := strings.Cut(name, "%")
	if err != nil || number == 0 || name == "" || strings.Contains(name, ":") && net.ParseIP(bare) == nil ||
		strings.ContainsFunc(name, func(r rune) bool { return r <= ' ' || strings.ContainsRune("@/[]", r) }) {
		return "", errors.New(`the host is missing or malformed; write "name" or "name:port", without a user or a scheme`)
	}
	return net.JoinHostPort(name, strconv.FormatUint(number, 10)), nil
}
