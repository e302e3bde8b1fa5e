//go:build unix

package sftpfs

import (
	"crypto/ed25519"
	"crypto/rand"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/agent"
	"golang.org/x/crypto/ssh/knownhosts"

	"github.com/fencefs/fencefs/vfs/internal/loopback"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func stranger() (ed25519.PrivateKey, string) {
	key := ed25519.NewKeyFromSeed([]byte(rand.Text() + rand.Text())[:ed25519.SeedSize])
	return key, strings.TrimSpace(string(ssh.MarshalAuthorizedKey(must(ssh.NewPublicKey(key.Public())))))
}

func publicKey(line string) ssh.PublicKey {
	key, _, _, _, err := ssh.ParseAuthorizedKey([]byte(line))
	return must(key, err)
}

func fileWith(t *testing.T, content string) string {
	name := filepath.Join(t.TempDir(), "file")
	return must(name, os.WriteFile(name, []byte(content), 0o600))
}

// refused requires that a storage gives EIO and changes nothing, and says why once.
func refused(t *testing.T, o Options, words ...string) *site {
	t.Helper()
	s := siteWith(t, o)
	for range 3 {
		s.is(syscall.EIO, s.Mkdir("refused", 0o755))
	}
	if _, err := os.Lstat(s.at("refused")); err == nil {
		t.Fatal("the folder was made")
	}
	for _, part := range append(words, "\n") {
		s.logged(1, part)
	}
	return s
}

func admitted(t *testing.T, o Options) {
	t.Helper()
	s, name := siteWith(t, o), rand.Text()
	s.ok(s.tryOpen(name, creating))
	s.holds(name, "")
}

func TestHostKeys(t *testing.T) {
	server := loopback.SSH(t)
	_, wrong := stranger()
	host, fingerprint := knownhosts.Normalize(server.Address), ssh.FingerprintSHA256(publicKey(server.HostKey))
	with := func(hostKey, known string) Options {
		o := optionsFor(server, t.TempDir())
		if o.HostKey = hostKey; hostKey == "" {
			o.KnownHosts = fileWith(t, known)
		}
		return o
	}
	admitted(t, with(server.OtherHostKey, ""))
	admitted(t, with("", host+" "+server.OtherHostKey))
	admitted(t, with("", knownhosts.HashHostname(host)+" "+server.HostKey))
	refused(t, with(wrong, ""), fingerprint, "correct the host key")
	refused(t, with("", host+" "+wrong), fingerprint, "replace the entry")
	refused(t, with("", host+" "+server.HostKey+"\n@revoked * "+server.HostKey), fingerprint, "revoked")

	o := with("", "elsewhere "+server.HostKey)
	s := refused(t, o, fingerprint, "add it to that file")
	s.latest.ended = time.Time{}
	s.is(syscall.EIO, s.Mkdir("d", 0o755))
	s.logged(1, fingerprint)
	s.ok(os.WriteFile(o.KnownHosts, []byte(host+" "+server.HostKey), 0o600))
	s.latest.ended = time.Time{}
	s.ok(s.Mkdir("d", 0o755))
}

func TestHostCertificate(t *testing.T) {
	authority, trusted := stranger()
	key, public := stranger()
	certificate := &ssh.Certificate{Key: publicKey(public), CertType: ssh.HostCert, ValidPrincipals: []string{"127.0.0.1"}, ValidBefore: ssh.CertTimeInfinity}
	must(0, certificate.SignCert(rand.Reader, must(ssh.NewSignerFromKey(authority))))
	server := loopback.SSH(t, "HostKey "+fileWith(t, string(pem.EncodeToMemory(must(ssh.MarshalPrivateKey(key, ""))))),
		"HostCertificate "+fileWith(t, string(ssh.MarshalAuthorizedKey(certificate))))
	o, marker := optionsFor(server, t.TempDir()), "@cert-authority "+knownhosts.Normalize(server.Address)+" "
	o.HostKey, o.KnownHosts = "", fileWith(t, "# ours\n"+marker+trusted)
	admitted(t, o)
	_, other := stranger()
	o.KnownHosts = fileWith(t, marker+other)
	refused(t, o, "its host key")
}

func TestAgent(t *testing.T) {
	server, keyring := loopback.SSH(t), agent.NewKeyring()
	socket := filepath.Join(t.TempDir(), "agent")
	t.Setenv("SSH_AUTH_SOCK", socket)
	o := optionsFor(server, t.TempDir())
	o.KeyFile = ""
	refused(t, o, "start ssh-agent")

	listener := must(net.Listen("unix", socket))
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go func() { _, _ = agent.ServeAgent(keyring, conn), conn.Close() }()
		}
	}()
	refused(t, o, "ssh-add")
	unknown, _ := stranger()
	must(0, keyring.Add(agent.AddedKey{PrivateKey: unknown}))
	refused(t, o, "authorized_keys")
	must(0, keyring.Add(agent.AddedKey{PrivateKey: must(ssh.ParseRawPrivateKey(must(os.ReadFile(server.KeyFile))))}))
	admitted(t, o)
}

// A missing folder must not look like an empty storage, whose records would be dropped.
func TestMissingFolder(t *testing.T) {
	s := refused(t, optionsFor(loopback.SSH(t), filepath.Join(t.TempDir(), "missing")), "correct the path")
	s.is(syscall.EIO, second(s.Lstat("f")))
}

func TestBadOptions(t *testing.T) {
	key, public := stranger()
	plain := string(pem.EncodeToMemory(must(ssh.MarshalPrivateKey(key, ""))))
	locked := string(pem.EncodeToMemory(must(ssh.MarshalPrivateKeyWithPassphrase(key, "", []byte("hunter2")))))
	t.Setenv("SSH_AUTH_SOCK", "")
	t.Setenv("HOME", t.TempDir())
	good := Options{Host: "127.0.0.1", User: "u", KeyFile: fileWith(t, plain), HostKey: public}
	for want, spoil := range map[string]func(*Options){
		"host is missing":       func(o *Options) { o.Host = "" },
		"or a scheme":           func(o *Options) { o.Host = "sftp://u:hunter2@127.0.0.1" },
		"name:port":             func(o *Options) { o.Host = "127.0.0.1:99999" },
		"no user":               func(o *Options) { o.User = "" },
		"NUL":                   func(o *Options) { o.Path = "\x00" },
		"negative":              func(o *Options) { o.Timeout = -1 },
		"SSH_AUTH_SOCK":         func(o *Options) { o.KeyFile = "" },
		"cannot read the key":   func(o *Options) { o.KeyFile += "-missing" },
		"agent with ssh-add":    func(o *Options) { o.KeyFile = fileWith(t, locked) },
		"without .pub":          func(o *Options) { o.KeyFile = fileWith(t, public) },
		"put it in a file":      func(o *Options) { o.KeyFile = plain },
		"not one line":          func(o *Options) { o.HostKey = plain },
		"keep one":              func(o *Options) { o.KnownHosts = o.KeyFile },
		"cannot read the known": func(o *Options) { o.HostKey = "" },
	} {
		o := good
		spoil(&o)
		_, err := New(o)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") || strings.Contains(err.Error(), plain[40:80]) {
			t.Errorf("got the error %v, want one with %q and no secret", err, want)
		}
	}
	for host, want := range map[string]string{"h": "h:22", "h:2": "h:2", "::1": "[::1]:22", "[::1]": "[::1]:22", "[::1]:2": "[::1]:2"} {
		if got, err := addressOf(host); got != want {
			t.Errorf("%q became %q, %v; want %q", host, got, err, want)
		}
	}
	if got := good.HostFiles(); !slices.Equal(got, []string{good.KeyFile}) {
		t.Errorf("the host files are %q, want the key file", got)
	}
	if got := (Options{}).HostFiles(); !slices.Equal(got, []string{os.Getenv("HOME") + "/.ssh/known_hosts"}) {
		t.Errorf("the host files are %q, want known_hosts", got)
	}
}
