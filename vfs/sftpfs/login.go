package sftpfs

import (
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"time"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/agent"
)

// login is a private key, or else the socket of an agent.
type login struct {
	key    ssh.Signer
	socket string
}

func newLogin(keyFile string) (login, error) {
	if keyFile == "" {
		socket := os.Getenv("SSH_AUTH_SOCK")
		if socket == "" {
			return login{}, errors.New("no key file is given and SSH_AUTH_SOCK is not set; give a key file, or start ssh-agent")
		}
		return login{socket: socket}, nil
	}
	if strings.Contains(keyFile, "PRIVATE KEY") { // which an error about the file would repeat
		return login{}, errors.New("a key is given in place of a file's name; put it in a file, and name that")
	}
	text, err := os.ReadFile(keyFile)
	if err != nil {
		return login{}, fmt.Errorf("cannot read the key file: %w", err)
	}
	key, err := ssh.ParsePrivateKey(text)
	if _, encrypted := errors.AsType[*ssh.PassphraseMissingError](err); encrypted {
		return login{}, fmt.Errorf("the key file %q has a passphrase; load it into the agent with ssh-add, and give no key file", keyFile)
	}
	if err != nil { // the parser's words may quote the file
		return login{}, fmt.Errorf("%q holds no private key that can be used; give the file without .pub that ssh-keygen wrote", keyFile)
	}
	return login{key: key}, nil
}

// signers returns the keys to offer. They work until done is called, or until the deadline.
func (l login) signers(deadline time.Time) (keys []ssh.Signer, done func(), err error) {
	if l.key != nil {
		return []ssh.Signer{l.key}, func() {}, nil
	}
	socket, err := (&net.Dialer{Deadline: deadline}).Dial("unix", l.socket)
	if err != nil {
		return nil, nil, refusal(fmt.Sprintf("the agent cannot be reached (%q); start ssh-agent, or give a key file", err.Error()))
	}
	_ = socket.SetDeadline(deadline)
	if keys, err = agent.NewClient(socket).Signers(); err != nil || len(keys) == 0 {
		_ = socket.Close()
		return nil, nil, refusal("the agent offers no key; load one with ssh-add")
	}
	return keys, func() { _ = socket.Close() }, nil
}
