package sftpfs

import (
	"errors"
	"fmt"
	"net"
	"os"
	"regexp"
	"strings"
	"time"

	"github.com/pkg/sftp"
	"golang.org/x/crypto/ssh"
)

// connect logs in within the time-out. Its error is a refusal, or lost.
func (s *server) connect() (*connection, error) {
	deadline := time.Now().Add(s.timeout)
	verify, algorithms, err := s.hostKeys.verifier(s.address)
	if err != nil {
		return nil, err
	}
	keys, done, err := s.login.signers(deadline)
	if err != nil {
		return nil, err
	}
	defer done()
	socket, err := (&net.Dialer{Deadline: deadline}).Dial("tcp", s.address)
	var c *connection
	if err == nil {
		_ = socket.SetDeadline(deadline)
		c, err = s.greet(socket, &ssh.ClientConfig{
			User: s.user, Auth: []ssh.AuthMethod{ssh.PublicKeys(keys...)}, HostKeyCallback: verify, HostKeyAlgorithms: algorithms,
		})
		if err == nil {
			_ = socket.SetDeadline(time.Time{}) // from here on, the stream keeps watch
			c.stream.onLoss(func(cause error) {
				s.logf("lost its connection, so files that were open give input/output errors: %q", cause.Error())
			})
			return c, nil
		}
		_ = socket.Close()
	}
	if why, refused := errors.AsType[refusal](err); refused {
		return nil, why
	}
	if !time.Now().Before(deadline) {
		err = fmt.Errorf("no login within %v: %w", s.timeout, os.ErrDeadlineExceeded)
	}
	return nil, lost{err}
}

func (s *server) greet(socket net.Conn, config *ssh.ClientConfig) (*connection, error) {
	conn, channels, requests, err := ssh.NewClientConn(socket, s.address, config)
	if err != nil {
		// Package ssh has no types for these.
		if text := err.Error(); strings.Contains(text, "unable to authenticate") || strings.Contains(text, "authentication failures") {
			return nil, refusal(fmt.Sprintf("it accepts no key that was offered for %q; add the public key to that account's authorized_keys", s.user))
		}
		return nil, err
	}
	channel, notices, err := ssh.NewClient(conn, channels, requests).OpenChannel("session", nil)
	if err != nil {
		return nil, err
	}
	go ssh.DiscardRequests(notices)
	switch started, err := channel.SendRequest("subsystem", true, ssh.Marshal(struct{ Name string }{"sftp"})); {
	case err != nil:
		return nil, err
	case !started:
		return nil, refusal("it offers no SFTP; set Subsystem sftp in its sshd_config")
	}
	go discard(channel.Stderr())
	return s.start(newStream(channel, socket, s.timeout), string(conn.ServerVersion()))
}

var driveLetter = regexp.MustCompile(`^/?[A-Za-z]:([/\\]|$)`)

// start begins SFTP on a stream, and finds the storage's folder.
func (s *server) start(over *stream, version string) (*connection, error) {
	client, err := sftp.NewClientPipe(over, over, sftp.MaxPacket(packetBytes), sftp.UseConcurrentWrites(true))
	if err != nil {
		return nil, err
	}
	c := &connection{client: client, stream: over, openSSH: strings.Contains(version, "OpenSSH")}
	var found attributes
	c.root, err = client.RealPath(s.path)
	if err = c.errno(err); err == nil {
		found, err = c.stat(c.root)
	}
	switch {
	case isLost(err):
		return nil, err
	case strings.Contains(version, "Windows") || driveLetter.MatchString(c.root):
		return nil, refusal(`it runs Windows, where names such as a\..\b would get round the rules; use a Unix server`)
	case err != nil || !found.mode.IsDir() || !strings.HasPrefix(c.root, "/") || strings.ContainsRune(c.root, 0):
		return nil, refusal(fmt.Sprintf("%q is no folder there that %q can reach; make it, or correct the path", s.path, s.user))
	}
	return c, nil
}
