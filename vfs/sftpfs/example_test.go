package sftpfs_test

import (
	"fmt"

	"github.com/fencefs/fencefs/vfs/sftpfs"
)

func ExampleNew() {
	// New connects to nothing, but checks all that it can without the server.
	_, err := sftpfs.New(sftpfs.Options{
		Host:    "sftp://files.example.org",
		User:    "fencefs",
		Path:    "/srv/media",
		KeyFile: "/etc/fencefs/id_ed25519",
	})
	fmt.Println(err)
	// Output: the host is missing or malformed; write "name" or "name:port", without a user or a scheme
}

func ExampleOptions_HostFiles() {
	o := sftpfs.Options{KeyFile: "/etc/fencefs/id_ed25519", KnownHosts: "/etc/fencefs/known_hosts"}
	fmt.Println(o.HostFiles())
	// Output: [/etc/fencefs/id_ed25519 /etc/fencefs/known_hosts]
}
