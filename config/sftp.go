package config

import (
	"log"
	"os"
	"strings"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/vfs/sftpfs"
)

type sftpStorage struct{ sftpfs.Options }

func decodeSFTP(v value, dir string) sftpStorage {
	v.require("host", `an SFTP storage needs its server; add host = "HOST" or "HOST:PORT"`)
	v.require("user", `an SFTP storage needs an account on the server; add user = "NAME"`)
	v.require("path", `an SFTP storage needs its folder on the server; add path = "/FOLDER"`)
	for _, name := range []string{"key_file", "known_hosts", "host_key"} {
		if text, _ := v.field(name).raw.(string); strings.Contains(text, "PRIVATE KEY") {
			v.field(name).fail("this is a private key, and %s", noSecrets(sftpSecrets))
		}
	}
	if user, _ := v.field("user").raw.(string); strings.Contains(user, ":") {
		v.field("user").fail("write the name alone, with no password; %s", noSecrets(sftpSecrets))
	}
	if v.field("known_hosts").written() && v.field("host_key").written() {
		v.field("host_key").fail("host_key and known_hosts both say which server to trust; remove one")
	}
	return sftpStorage{sftpfs.Options{
		Host:       decodeName(v.field("host"), sftpSecrets),
		User:       v.field("user").word(),
		Path:       decodeHostPath(v.field("path")),
		KeyFile:    decodeHostFile(v.field("key_file"), dir),
		KnownHosts: decodeHostFile(v.field("known_hosts"), dir),
		HostKey:    v.field("host_key").word(),
		Timeout:    decodeWait(v.field("timeout")),
	}}
}

func (s sftpStorage) open(logger *log.Logger) (afero.Fs, error) {
	s.Log = logger
	return sftpfs.New(s.Options)
}

// credentials leaves out the known hosts, which the driver reads for each connection.
func (s sftpStorage) credentials() []string {
	if s.KeyFile == "" {
		return []string{os.Getenv("SSH_AUTH_SOCK")}
	}
	private, _ := readFile(s.KeyFile) // opening reports a key that is missing
	return []string{string(private)}
}

func (s sftpStorage) place() (server, folder string) {
	server = strings.ToLower(strings.TrimSuffix(s.Host, ":22"))
	if !strings.HasPrefix(s.Path, "/") { // it starts at the account's home
		server = s.User + "@" + server
	}
	return server, s.Path
}
