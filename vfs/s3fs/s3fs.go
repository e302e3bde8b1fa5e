package s3fs

import (
	"cmp"
	"errors"
	"fmt"
	"log"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/s3utils"
	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/vfs/internal/remote"
	"github.com/fencefs/fencefs/vfs/internal/standalone"
)

// Options say where a storage is. Only Endpoint and Bucket are required.
type Options struct {
	// Endpoint is the server's URL, such as https://s3.eu-west-1.amazonaws.com.
	Endpoint string
	Bucket   string
	// Prefix is the folder in the bucket that the storage consists of.
	Prefix string
	// Region is by default that of AWS_REGION or AWS_DEFAULT_REGION, or else us-east-1.
	Region string

	// Credentials come from one of these three. If none is set, they come from
	// AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or else from the credentials file.
	AccessKey, SecretKey string
	// Profile names a section of the credentials file.
	Profile string
	// InstanceRole asks the machine's metadata service, which is never asked otherwise.
	InstanceRole bool

	// Spool is the folder for data on its way to the bucket. It is by default
	// fencefs/spool in XDG_STATE_HOME, or in ~/.local/state.
	Spool string
	// Timeout is how long the server may stay silent, by default 15 seconds.
	Timeout time.Duration
	// Log hears what an errno cannot say: why a call failed, and where data that could
	// not be stored lies. nil means the standard logger.
	Log *log.Logger
}

// New returns a storage for [vfs.New]. It does not contact the server. Used on its own,
// the result reaches everything below the prefix. It is an [io.Closer]; a [vfs.System]
// closes the storages that it is given.
func New(opts Options) (afero.Fs, error) {
	b, err := opts.bucket()
	if err != nil {
		return nil, err
	}
	prefix := strings.Trim(opts.Prefix, "/")
	if prefix != "" {
		if !validPath(prefix) {
			return nil, fmt.Errorf("the prefix %q is not a folder's path; write one such as sites/media", opts.Prefix)
		}
		prefix += "/"
	}
	return standalone.New(newStore(b, prefix, opts.spoolFolder()))
}

// HostFiles returns the files and folders on this machine that the storage trusts, and
// that its users must not reach through another storage.
func (o Options) HostFiles() []string {
	files := credentialFiles()
	if spool := o.spoolFolder(); spool != "" {
		files = append(files, spool)
	}
	return files
}

func (o Options) bucket() (*bucket, error) {
	endpoint, err := parseEndpoint(o.Endpoint)
	if err != nil {
		return nil, err
	}
	if s3utils.CheckValidBucketName(o.Bucket) != nil {
		return nil, fmt.Errorf("%q is not a bucket's name; give the name alone, and any folder as the prefix", o.Bucket)
	}
	if o.Timeout < 0 {
		return nil, errors.New("the time-out is negative; give a time such as 15 seconds")
	}
	creds, err := o.credentials()
	if err != nil {
		return nil, err
	}
	transport := newTransport(cmp.Or(o.Timeout, remote.DefaultTimeout))
	core, err := minio.NewCore(endpoint.Host, &minio.Options{
		Creds: creds, Secure: endpoint.Scheme == "https", Transport: transport,
		Region:     cmp.Or(o.Region, os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION"), "us-east-1"),
		MaxRetries: 1, // the gate does the retrying
	})
	if err != nil {
		return nil, fmt.Errorf("the endpoint cannot be used: %w", err)
	}
	return newBucket(core, transport, o.Bucket, endpoint.Host, cmp.Or(o.Log, log.Default())), nil
}

// parseEndpoint never repeats the text, which may hold a secret.
func parseEndpoint(text string) (*url.URL, error) {
	switch u, err := url.Parse(text); {
	case strings.Contains(text, "@"):
		return nil, errors.New("the endpoint holds a user or password; remove it, and set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	case err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "":
		return nil, errors.New("the endpoint is not an http or https URL; write one such as https://s3.eu-west-1.amazonaws.com")
	case strings.Trim(u.Path, "/") != "" || u.RawQuery != "" || u.Fragment != "":
		return nil, errors.New("the endpoint has more than a host and port; give the bucket and the prefix separately")
	default:
		return u, nil
	}
}
