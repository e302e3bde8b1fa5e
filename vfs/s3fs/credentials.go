package s3fs

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/user"
	"path/filepath"
	"time"

	"github.com/minio/minio-go/v7/pkg/credentials"
)

func (o Options) credentials() (*credentials.Credentials, error) {
	given := o.AccessKey != "" || o.SecretKey != ""
	key, secret, token := o.AccessKey, o.SecretKey, ""
	switch {
	case given && (o.Profile != "" || o.InstanceRole) || o.Profile != "" && o.InstanceRole:
		return nil, errors.New("credentials are given in more than one way; keep one of the keys, the profile and the instance role")
	case o.InstanceRole:
		return credentials.NewIAM(""), nil
	case !given && o.Profile == "":
		key, secret, token = os.Getenv("AWS_ACCESS_KEY_ID"), os.Getenv("AWS_SECRET_ACCESS_KEY"), os.Getenv("AWS_SESSION_TOKEN")
	}
	switch {
	case key != "" && secret != "":
		return credentials.NewStaticV4(key, secret, token), nil
	case key != "" || secret != "":
		return nil, errors.New("only half of the credentials is set; give both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	}
	file := &profile{FileAWSCredentials: credentials.FileAWSCredentials{Profile: cmp.Or(o.Profile, os.Getenv("AWS_PROFILE"), "default")}}
	if os.Getenv("HOME") == "" { // as under mount(8)
		file.Filename = credentialsFile()
	}
	creds := credentials.New(file)
	_, err := creds.GetWithContext(nil)
	return creds, err
}

// profile reads the credentials file again every minute, since tools renew the keys in it.
type profile struct {
	credentials.FileAWSCredentials
	read time.Time
}

func (p *profile) IsExpired() bool {
	return time.Since(p.read) > time.Minute
}

func (p *profile) Retrieve() (credentials.Value, error) { return p.RetrieveWithCredContext(nil) }

// RetrieveWithCredContext drops the parser's error, which can quote a line of the file.
func (p *profile) RetrieveWithCredContext(cc *credentials.CredContext) (credentials.Value, error) {
	value, err := p.FileAWSCredentials.RetrieveWithCredContext(cc)
	if err != nil || value.AccessKeyID == "" || value.SecretAccessKey == "" {
		return credentials.Value{}, fmt.Errorf("no S3 credentials were found; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, "+
			"or give the profile %q both keys in a readable, well-formed AWS credentials file", p.Profile)
	}
	p.read = time.Now()
	return value, nil
}

func credentialsFile() string {
	return cmp.Or(os.Getenv("AWS_SHARED_CREDENTIALS_FILE"), inHome(".aws", "credentials"))
}

func credentialFiles() (files []string) {
	for _, file := range []string{credentialsFile(), cmp.Or(os.Getenv("AWS_CONFIG_FILE"), inHome(".aws", "config"))} {
		if file != "" {
			files = append(files, file)
		}
	}
	return files
}

// inHome returns "" for an account without a home.
func inHome(names ...string) string {
	home, err := os.UserHomeDir()
	if err != nil {
		account, err := user.Current()
		if err != nil || account.HomeDir == "" {
			return ""
		}
		home = account.HomeDir
	}
	return filepath.Join(home, filepath.Join(names...))
}
