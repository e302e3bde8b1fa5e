package loopback

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"golang.org/x/crypto/ssh"

	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

const sshd = "/usr/sbin/sshd"

// SSHServer is OpenSSH, serving this machine's files over SFTP to the account that runs the
// test. sshd refuses that account if its password is locked with "!".
type SSHServer struct {
	Address, User string
	// KeyFile holds the one private key that may log in.
	KeyFile string
	// HostKey is the server's Ed25519 key, and OtherHostKey its ECDSA key, each as one line.
	HostKey, OtherHostKey string
}

// SSH serves until the test ends. settings are lines of sshd_config that override its own.
func SSH(t testing.TB, settings ...string) *SSHServer {
	t.Helper()
	account, err := user.Current()
	if _, missing := os.Stat(sshd); missing != nil || err != nil {
		vfstest.Lacking(t, "OpenSSH's sshd, and an account with a name")
	}
	if os.Geteuid() == 0 { // as root, sshd insists on the folder that its service would make
		if err := os.MkdirAll("/run/sshd", 0o755); err != nil {
			t.Fatal(err)
		}
	}
	dir := t.TempDir()
	s := &SSHServer{User: account.Username, KeyFile: filepath.Join(dir, "login")}
	config, err := s.configure(dir, settings)
	if err != nil {
		t.Fatal(err)
	}
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	s.Address = listener.Addr().String()
	logFile := filepath.Join(dir, "log")
	var serving sync.WaitGroup
	serving.Go(func() { serveSSH(t, listener, "-i", "-f", config, "-E", logFile) })
	t.Cleanup(func() {
		_ = listener.Close()
		serving.Wait()
		if said, _ := os.ReadFile(logFile); t.Failed() && len(said) > 0 {
			t.Logf("sshd said:\n%s", said)
		}
	})
	return s
}

// serveSSH starts one sshd for each connection, as inetd does. So there is no race
// for a port, and no server outlives a test that is killed.
func serveSSH(t testing.TB, listener *net.TCPListener, args ...string) {
	var running sync.WaitGroup
	defer running.Wait()
	for {
		conn, err := listener.AcceptTCP()
		if err != nil {
			return
		}
		server := exec.Command(sshd, args...)
		socket, err := conn.File()
		if err == nil {
			server.Stdin, server.Stdout = socket, socket
			err = errors.Join(server.Start(), socket.Close())
		}
		if err != nil {
			t.Errorf("starting sshd: %v", err)
		}
		defer func() { _ = conn.CloseRead() }() // which tells that sshd to end
		running.Go(func() { _, _ = server.Wait(), conn.Close() })
	}
}

// configure writes keys and a configuration into dir, and returns the latter's name.
func (s *SSHServer) configure(dir string, settings []string) (string, error) {
	_, login, loginErr := ed25519.GenerateKey(nil)
	_, host, hostErr := ed25519.GenerateKey(nil)
	other, otherErr := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err := errors.Join(loginErr, hostErr, otherErr); err != nil {
		return "", err
	}
	in := func(name string) string { return filepath.Join(dir, name) }
	authorized, loginErr := writeSSHKey(s.KeyFile, login)
	s.HostKey, hostErr = writeSSHKey(in("host"), host)
	s.OtherHostKey, otherErr = writeSSHKey(in("other"), other)
	config := strings.Join(settings, "\n") + fmt.Sprintf(`
HostKey %q
HostKey %q
AuthorizedKeysFile %q
AuthenticationMethods publickey
PermitRootLogin prohibit-password
StrictModes no
UsePAM no
UseDNS no
DisableForwarding yes
PermitUserRC no
LogLevel INFO
Subsystem sftp internal-sftp
ForceCommand internal-sftp
`, in("host"), in("other"), in("authorized"))
	return in("config"), errors.Join(loginErr, hostErr, otherErr,
		os.WriteFile(in("authorized"), []byte(authorized+"\n"), 0o600), os.WriteFile(in("config"), []byte(config), 0o600))
}

// writeSSHKey returns the public key as one line.
func writeSSHKey[Key ed25519.PrivateKey | *ecdsa.PrivateKey](name string, key Key) (string, error) {
	block, err := ssh.MarshalPrivateKey(key, "")
	if err != nil {
		return "", err
	}
	signer, err := ssh.NewSignerFromKey(key)
	if err != nil {
		return "", err
	}
	return strings.TrimSpace(string(ssh.MarshalAuthorizedKey(signer.PublicKey()))), os.WriteFile(name, pem.EncodeToMemory(block), 0o600)
}
