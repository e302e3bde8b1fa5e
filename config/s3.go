package config

import (
	"log"
	"net/netip"
	"net/url"
	"os"
	"strings"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/vfs/s3fs"
)

type s3Storage struct{ s3fs.Options }

func decodeS3(v value, dir string) s3Storage {
	v.require("endpoint", `an S3 storage needs its server; add endpoint = "https://HOST"`)
	v.require("bucket", `an S3 storage needs its bucket; add bucket = "NAME"`)
	if links := v.field("hard_links"); links.raw == true {
		links.fail("S3 has no hard links; remove the key")
	}
	if role := v.field("instance_role"); role.raw == true && v.field("profile").written() {
		role.fail("instance_role and profile both say where credentials come from; remove one")
	}
	return s3Storage{s3fs.Options{
		Endpoint:     decodeEndpoint(v.field("endpoint")),
		Bucket:       decodeName(v.field("bucket"), s3Secrets),
		Prefix:       v.field("prefix").word(),
		Region:       v.field("region").word(),
		Profile:      v.field("profile").word(),
		InstanceRole: v.field("instance_role").boolOr(false),
		Spool:        decodeHostFile(v.field("spool"), dir),
		Timeout:      decodeWait(v.field("timeout")),
	}}
}

// decodeEndpoint never quotes the value.
func decodeEndpoint(v value) string {
	written := v.word()
	switch u, err := url.Parse(written); {
	case written == "":
	case strings.ContainsAny(written, "@?"):
		v.fail("the endpoint has a user, a password or a query, and %s", noSecrets(s3Secrets))
	case err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "":
		v.fail(`this is not an http or https URL; write "https://HOST" or "https://HOST:PORT"`)
	case strings.Trim(u.Path, "/") != "" || u.Fragment != "":
		v.fail("the endpoint names only the server; move what follows it to bucket and prefix")
	}
	return written
}

// decodeName reads a word that later messages quote, so it must not be a URL with a password.
func decodeName(v value, secrets string) string {
	written := v.word()
	if strings.Contains(written, "@") {
		v.fail("write the name alone, with no user or password; %s", noSecrets(secrets))
	}
	return written
}

func (s s3Storage) open(logger *log.Logger) (afero.Fs, error) {
	s.Log = logger
	return s3fs.New(s.Options)
}

// credentials leaves out the file, which the driver reads again by itself.
func (s3Storage) credentials() []string {
	return []string{os.Getenv("AWS_ACCESS_KEY_ID"), os.Getenv("AWS_SECRET_ACCESS_KEY"), os.Getenv("AWS_SESSION_TOKEN"), os.Getenv("AWS_PROFILE")}
}

func (s s3Storage) place() (server, folder string) {
	return strings.ToLower(strings.TrimRight(s.Endpoint, "/")), s.Bucket + "/" + s.Prefix
}

// inClear reports whether requests leave this machine unencrypted.
func (s s3Storage) inClear() bool {
	u, err := url.Parse(s.Endpoint)
	if err != nil || u.Scheme != "http" {
		return false
	}
	address, err := netip.ParseAddr(u.Hostname())
	return !strings.EqualFold(u.Hostname(), "localhost") && (err != nil || !address.IsLoopback())
}
