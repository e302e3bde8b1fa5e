//go:build unix

package s3fs

import (
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/afero"
)

// withHome leaves no credentials in reach but those in file.
func withHome(t *testing.T, file string) string {
	home := t.TempDir()
	for _, name := range strings.Fields("ACCESS_KEY_ID SECRET_ACCESS_KEY SESSION_TOKEN PROFILE SHARED_CREDENTIALS_FILE CONFIG_FILE") {
		t.Setenv("AWS_"+name, "")
	}
	t.Setenv("HOME", home)
	t.Setenv("XDG_STATE_HOME", "")
	path := filepath.Join(home, ".aws", "credentials")
	if err := os.Mkdir(filepath.Dir(path), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(file), 0o600); err != nil {
		t.Fatal(err)
	}
	return home
}

func TestWrongOptionsAreNamedWithoutSecrets(t *testing.T) {
	withHome(t, "[default]\naws_secret_access_key hunter2\n")
	for want, change := range map[string]func(*Options){
		"not an http or https URL": func(o *Options) { o.Endpoint = "127.0.0.1:9" },
		"holds a user or password": func(o *Options) { o.Endpoint = "http://key:hunter2@127.0.0.1:9" },
		"more than a host":         func(o *Options) { o.Endpoint += "/bucket?secret=hunter2" },
		"not a bucket's name":      func(o *Options) { o.Bucket = "media/team" },
		"not a folder's path":      func(o *Options) { o.Prefix = "a/../b" },
		"negative":                 func(o *Options) { o.Timeout = -1 },
		"more than one way":        func(o *Options) { o.Profile = "work" },
		"only half":                func(o *Options) { o.AccessKey = "" },
		"no S3 credentials":        func(o *Options) { o.AccessKey, o.SecretKey = "", "" },
	} {
		o := Options{Endpoint: "http://127.0.0.1:9", Bucket: "media", AccessKey: "key", SecretKey: "hunter2"}
		change(&o)
		if _, err := New(o); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("got the error %v, want one with %q and no secret", err, want)
		}
	}
}

func TestCredentialsComeFromTheEnvironmentOrTheFile(t *testing.T) {
	home := withHome(t, "[default]\naws_access_key_id=FILE\naws_secret_access_key=x\n[work]\naws_access_key_id=WORK\naws_secret_access_key=y\n")
	s := newSite(t)
	s.options.AccessKey, s.options.SecretKey = "", ""
	signsWith := func(key string) {
		t.Helper()
		signed := make(chan string, 1)
		s.meddleWith(func(w http.ResponseWriter, r *http.Request) bool {
			signed <- r.Header.Get("Authorization")
			return answerWith(w, r, http.StatusForbidden, "AccessDenied")
		})
		if _, err := afero.ReadDir(s.open(), "/"); err == nil || !strings.Contains(<-signed, "Credential="+key+"/") {
			t.Errorf("want a request signed with %s, and an error; got %v", key, err)
		}
	}
	signsWith("FILE")
	t.Setenv("AWS_ACCESS_KEY_ID", "VARIABLE")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "z")
	signsWith("VARIABLE")
	s.options.Profile = "work"
	signsWith("WORK")
	s.says("AccessDenied", "check the credentials")

	want := []string{home + "/.aws/credentials", home + "/.aws/config", home + "/.local/state/fencefs/spool"}
	if got := (Options{}).HostFiles(); !slices.Equal(got, want) {
		t.Errorf("the host files are %q, want %q", got, want)
	}
}
