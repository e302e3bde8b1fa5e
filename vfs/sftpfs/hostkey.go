package sftpfs

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"strings"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/knownhosts"
)

// hostKeys is the one key that the server must have, or else a known_hosts file.
type hostKeys struct {
	fixed ssh.PublicKey
	file  string
}

func newHostKeys(o Options) (hostKeys, error) {
	switch file := o.knownHosts(); {
	case o.HostKey != "" && file != "":
		return hostKeys{}, errors.New("both a host key and a known_hosts file are given; keep one")
	case o.HostKey != "":
		key, _, options, rest, err := ssh.ParseAuthorizedKey([]byte(o.HostKey))
		if err != nil || len(options) > 0 || len(bytes.TrimSpace(rest)) > 0 {
			return hostKeys{}, errors.New(`the host key is not one line like "ssh-ed25519 AAAA..."; copy it from the server's /etc/ssh/ssh_host_ed25519_key.pub`)
		}
		return hostKeys{fixed: key}, nil
	case file == "":
		return hostKeys{}, errors.New("there is no home folder to find known_hosts in; give that file, or the host key")
	default:
		if _, err := knownhosts.New(file); err != nil {
			return hostKeys{}, fmt.Errorf("cannot read the known hosts (%w); put the server's key in that file, or give the host key", err)
		}
		return hostKeys{file: file}, nil
	}
}

// verifier returns the check for a server's key, and the algorithms to ask it for.
// It reads the file afresh, so that correcting that needs no restart.
func (h hostKeys) verifier(address string) (ssh.HostKeyCallback, []string, error) {
	if h.fixed != nil {
		return func(_ string, _ net.Addr, key ssh.PublicKey) error {
			if !bytes.Equal(key.Marshal(), h.fixed.Marshal()) {
				return untrusted(key, "is not the configured one", "correct the host key")
			}
			return nil
		}, preferring(algorithmsOf(h.fixed)), nil
	}
	check, err := knownhosts.New(h.file)
	if err != nil {
		return nil, nil, refusal(fmt.Sprintf("the known hosts cannot be read (%q); put the server's key in that file", err.Error()))
	}
	known := h.knownAlgorithms(check, address)
	return func(host string, remote net.Addr, key ssh.PublicKey) error {
		err := check(host, remote, key)
		switch _, revoked := errors.AsType[*knownhosts.RevokedError](err); {
		case err == nil:
			return nil
		case revoked:
			return refusal(fmt.Sprintf("its host key %s is revoked in %q; give the server a new key", ssh.FingerprintSHA256(key), h.file))
		case len(known) == 0:
			return untrusted(key, fmt.Sprintf("is not in %q", h.file), "add it to that file")
		}
		return untrusted(key, fmt.Sprintf("is not the one in %q", h.file), "replace the entry in that file")
	}, preferring(known), nil
}

func untrusted(key ssh.PublicKey, fault, cure string) refusal {
	return refusal(fmt.Sprintf("its host key %s %s; compare that with what ssh-keygen -l says on the server, and only if they agree, %s",
		ssh.FingerprintSHA256(key), fault, cure))
}

// knownAlgorithms offers a key that no server has, since the error lists the known ones.
func (h hostKeys) knownAlgorithms(check ssh.HostKeyCallback, address string) (algorithms []string) {
	nobody, _ := ssh.NewPublicKey(make(ed25519.PublicKey, ed25519.PublicKeySize))
	mismatch, ok := errors.AsType[*knownhosts.KeyError](check(address, &net.TCPAddr{}, nobody))
	if !ok {
		return nil
	}
	text, _ := os.ReadFile(h.file)
	lines := strings.Split(string(text), "\n")
	for _, known := range mismatch.Want {
		if known.Line <= len(lines) && strings.HasPrefix(strings.TrimSpace(lines[known.Line-1]), "@cert-authority") {
			algorithms = append(algorithms, slices.DeleteFunc(ssh.SupportedAlgorithms().HostKeys, isPlain)...)
		} else {
			algorithms = append(algorithms, algorithmsOf(known.Key)...)
		}
	}
	return algorithms
}

func algorithmsOf(key ssh.PublicKey) []string {
	if key.Type() == ssh.KeyAlgoRSA {
		return []string{ssh.KeyAlgoRSASHA512, ssh.KeyAlgoRSASHA256}
	}
	return []string{key.Type()}
}

func isPlain(algorithm string) bool { return !strings.Contains(algorithm, "-cert-") }

// preferring puts the known algorithms first, as a server has several keys and shows
// the first that is asked for. The rest only get a fingerprint into the log.
func preferring(known []string) []string {
	supported := ssh.SupportedAlgorithms().HostKeys
	var ordered []string
	for i, algorithm := range slices.Concat(known, []string{ssh.KeyAlgoED25519}, supported) {
		if (i < len(known) || isPlain(algorithm)) && slices.Contains(supported, algorithm) && !slices.Contains(ordered, algorithm) {
			ordered = append(ordered, algorithm)
		}
	}
	return ordered
}
