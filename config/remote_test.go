package config

import (
	"crypto/ed25519"
	"encoding/pem"
	"errors"
	"log"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/spf13/afero"
	"golang.org/x/crypto/ssh"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs/s3fs"
	"github.com/fencefs/fencefs/vfs/sftpfs"
)

const (
	aBucket = "[storages.r]\ndriver = 's3'\nendpoint = 'https://s3.test'\nbucket = 'media'\n"
	aServer = "[storages.r]\ndriver = 'sftp'\nhost = 'sftp.test'\nuser = 'u'\npath = '/srv'\n"
	aSecret = "hunterTwoAndMore"
)

// enterRemoteSite is enterSite with the home folder data/home, credentials of its own, a
// key and empty known hosts. It returns an address at which nothing listens.
func enterRemoteSite(t *testing.T, entries ...string) (address string) {
	t.Helper()
	dir := enterSite(t, append(entries, "data/a", "data/home/")...)
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") || strings.HasPrefix(name, "PG") {
			t.Setenv(name, "")
		}
	}
	for name, text := range map[string]string{
		"HOME": filepath.Join(dir, "data", "home"), "XDG_STATE_HOME": "", "SSH_AUTH_SOCK": "",
		"AWS_ACCESS_KEY_ID": "id", "AWS_SECRET_ACCESS_KEY": aSecret, "PGPASSWORD": aSecret,
	} {
		t.Setenv(name, text)
	}
	writeKey(t, "data/key", 1)
	must(t, os.WriteFile("data/known", nil, 0o600))
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	must(t, listener.Close())
	return listener.Addr().String()
}

func writeKey(t *testing.T, file string, seed byte) {
	t.Helper()
	block, err := ssh.MarshalPrivateKey(ed25519.NewKeyFromSeed(append(make([]byte, ed25519.SeedSize-1), seed)), "")
	must(t, err)
	must(t, os.WriteFile(file, pem.EncodeToMemory(block), 0o600))
}

func bucketAt(address string) string {
	return strings.Replace(aBucket, "https://s3.test", "http://"+address, 1)
}

func serverAt(address string) string {
	return strings.Replace(aServer, "sftp.test", address, 1) + "key_file = 'data/key'\nknown_hosts = 'data/known'\n"
}

func TestRemoteKeys(t *testing.T) {
	near := func(name string) string { return relativeTo("/srv", name) }
	for text, want := range map[string]remote{
		aBucket + "prefix = 'a/b'\nregion = 'eu'\nprofile = 'p'\nspool = 'sp'\ntimeout = '2m'\nhard_links = false": s3Storage{s3fs.Options{
			Endpoint: "https://s3.test", Bucket: "media", Prefix: "a/b", Region: "eu", Profile: "p", Spool: near("sp"), Timeout: 2 * time.Minute,
		}},
		aBucket + "instance_role = true": s3Storage{s3fs.Options{Endpoint: "https://s3.test", Bucket: "media", InstanceRole: true}},
		aServer + "key_file = 'k'\nknown_hosts = '/etc/kh'\ntimeout = '1s'": sftpStorage{sftpfs.Options{
			Host: "sftp.test", User: "u", Path: "/srv", KeyFile: near("k"), KnownHosts: near("/etc/kh"), Timeout: time.Second,
		}},
		aServer + "host_key = 'ssh-ed25519 AAAA'": sftpStorage{sftpfs.Options{Host: "sftp.test", User: "u", Path: "/srv", HostKey: "ssh-ed25519 AAAA"}},
	} {
		if c := mustParse(t, text); c.remotes["r"] != want || c.LocalFolders() != nil {
			t.Errorf("%s\n got %+v\nwant %+v", text, c.remotes["r"], want)
		}
	}
	const url = "postgres://ann@a.test:5432,b.test/site?sslrootcert=system"
	if got := mustParse(t, oneStorage+"catalog = { url = '"+url+"', max_age = '9s' }").postgres; got != (postgres{url, 9 * time.Second}) {
		t.Errorf("%+v", got)
	}
}

func TestRemoteProblems(t *testing.T) {
	const catalog, url = oneStorage + "[catalog]\n", "url = 'postgres://db.test/site'\n"
	without := func(text, key string) string { return strings.Replace(text, "\n"+key, "\n#", 1) }
	with := func(text, key, value string) string { return without(text, key) + key + " = '" + value + "'" }
	for _, tc := range []struct{ text, want string }{
		{without(aBucket, "endpoint"), ":1: storages.r: an S3 storage needs its server"},
		{without(aBucket, "bucket"), "needs its bucket"},
		{without(aServer, "host"), "an SFTP storage needs its server"},
		{without(aServer, "user"), "needs an account"},
		{without(aServer, "path"), "needs its folder on the server"},
		{aBucket + "prefx = 'a'", `:5: storages.r.prefx: unknown key "prefx"; the nearest is "prefix"`},
		{aBucket + "prefix = ''", ":5: storages.r.prefix: the value is empty"},
		{aBucket + "path = 'a'", `:5: storages.r.path: an S3 storage has no path; for a folder in the bucket, write prefix`},
		{aBucket + "key_file = 'a'", `:5: storages.r.key_file: this key is for driver = "sftp", and the storage's is "s3"`},
		{aServer + "bucket = 'a'", `this key is for driver = "s3", and the storage's is "sftp"`},
		{aServer + "port = 22", `write host = "HOST:PORT"`},
		{"[storages.r]\npath = 'a'\ntimeout = '1s'", `this key is for driver = "s3" or "sftp", and the storage's is "local"`},
		{aBucket + "hard_links = true", ":5: storages.r.hard_links: S3 has no hard links"},
		{aBucket + "instance_role = true\nprofile = 'p'", ":5: storages.r.instance_role: instance_role and profile both"},
		{aBucket + "timeout = 15", ":5: storages.r.timeout: expected a time in quotes"},
		{aBucket + "timeout = '0'", `from "1s" to "1d"`},
		{aBucket + "timeout = '500ms'", `from "1s" to "1d"`},
		{aServer + "timeout = '25h'", `from "1s" to "1d"`},
		{aServer + "key_file = '~/.ssh/id'", ":6: storages.r.key_file: ~ is not expanded"},
		{aServer + "known_hosts = 'a'\nhost_key = 'b'", ":7: storages.r.host_key: host_key and known_hosts both"},
		{with(aBucket, "endpoint", "s3.test:9000"), ":5: storages.r.endpoint: this is not an http or https URL"},
		{with(aBucket, "endpoint", "https://s3.test/media"), "names only the server"},
		{catalog + url + "path = 'a.db'", ":3: catalog.url: a catalog is either the file at path or the server at url"},
		{catalog + "max_age = '5s'", ":3: catalog.max_age: max_age is for a PostgreSQL catalog"},
		{catalog + url + "max_age = '0'", `:4: catalog.max_age: write a whole number`},
		{catalog + "url = ''", ":3: catalog.url: the value is empty"},
		{catalog + "url = 'postgres://db.test/site?passfile=pw'", "passfile would depend on the working folder"},

		{aBucket + "secret_key = 'SECRET'", ":5: storages.r.secret_key: " + noSecrets(s3Secrets)},
		{aBucket + "access_key = 'SECRET'", s3Secrets},
		{aBucket + "AWS_SESSION_TOKEN = 'SECRET'", s3Secrets},
		{aServer + "password = 'SECRET'", sftpSecrets},
		{aServer + "private_key = 'SECRET'", sftpSecrets},
		{aServer + "key_file = '''-----BEGIN OPENSSH PRIVATE KEY-----\nSECRET'''", sftpSecrets},
		{with(aServer, "host", "sftp://u:SECRET@sftp.test"), sftpSecrets},
		{with(aServer, "user", "u:SECRET"), sftpSecrets},
		{with(aBucket, "endpoint", "https://id:SECRET@s3.test"), s3Secrets},
		{with(aBucket, "endpoint", "https://id:a/SECRET@s3.test"), s3Secrets},
		{with(aBucket, "endpoint", "https://s3.test?X-Amz-Signature=SECRET"), s3Secrets},
		{with(aBucket, "bucket", "s3://id:SECRET@media"), s3Secrets},
		{catalog + url + "password = 'SECRET'", ":4: catalog.password: " + noSecrets(postgresSecrets)},
		{catalog + "url = 'postgres://u:SECRET@db.test/site'", postgresSecrets},
		{catalog + "url = 'postgres://u:a/?SECRET@db.test/site'", postgresSecrets},
		{catalog + "url = 'postgres://db.test/site?a=b&pass%77ord=SECRET'", postgresSecrets},
		{catalog + "url = 'postgres://db.test/site?sslpassword=SECRET'", postgresSecrets},
		{catalog + "url = 'host=db.test password=SECRET'", postgresSecrets},
		{aBucket + "secret_key = SECRET", ":5: invalid TOML, not quoted"},
		{aBucket + "AWS_SECRET_ACCESS_KEY=SECRET\n", ":5: invalid TOML, not quoted"},
		{aServer + "'password' = \"\"\"\n\\uSECRET\"\"\"", "invalid TOML, not quoted"},
		{"storages.r = { driver = 'sftp', pass = SECRET }", ":1: invalid TOML, not quoted"},
		{catalog + `url = "postgres://u:SECRET\u@db.test"`, ":3: invalid TOML, not quoted"},
		{aBucket + "read_only = yes", `:5: invalid TOML: expected value but found "yes"`},
	} {
		_, err := parse("f.toml", tc.text, "/srv")
		problems, _ := errors.AsType[policy.Problems](err)
		if len(problems) != 1 || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("%q:\n got %v\nwant %s", tc.text, err, tc.want)
		} else if shown := strings.ReplaceAll(err.Error(), "_SECRET_", ""); strings.Contains(shown, "SECRET") {
			t.Errorf("%q shows the secret: %v", tc.text, err)
		}
	}
}

func TestRemoteWarnings(t *testing.T) {
	second := func(text string) string { return strings.Replace(text, "storages.r", "storages.t", 1) }
	for text, want := range map[string]string{
		aBucket + "[users.ann]\nmounts = ['/r/team']": "",
		bucketAt("127.0.0.1:9000"):                    "",
		bucketAt("[::1]"):                             "",
		bucketAt("localhost:9000"):                    "",
		bucketAt("s3.test") + "online = false":        "",
		bucketAt("s3.test"):                           ":3: storages.r.endpoint: with plain http",
		bucketAt("127.0.0.1.test"):                    ":3: storages.r.endpoint: with plain http",
		bucketAt("192.0.2.1"):                         ":3: storages.r.endpoint: with plain http",

		aBucket + "prefix = 'a'\n" + second(aBucket) + "prefix = 'ab'":  "",
		aBucket + "prefix = 'a'\n" + second(aBucket) + "prefix = 'a/'":  `:6: storages.t: the storage "r" has the same folder`,
		aBucket + "prefix = 'a'\n" + second(aBucket):                    `:1: storages.r: the folder lies inside the storage "t"`,
		aServer + strings.Replace(second(aServer), "/srv", "/srv/a", 1): `:6: storages.t: the folder lies inside the storage "r"`,
	} {
		got := mustParse(t, text).Warnings()
		if want == "" && len(got) != 0 || want != "" && (len(got) != 1 || !strings.HasPrefix(got[0].String(), "f.toml"+want)) {
			t.Errorf("%s\n got %v\nwant %q", text, got, want)
		}
	}
}

func TestALostServerStopsOnlyItsOwnStorage(t *testing.T) {
	for _, at := range []func(string) string{bucketAt, serverAt} {
		address := enterRemoteSite(t)
		c := load(t, "f.toml", plainSite+at(address))
		var said lastMessage
		c.SetLog(log.New(&said, "", 0))
		must(t, c.Check())
		found := c.Probe()
		if len(found) != 1 || found[0].Key != "storages.r" || !strings.Contains(found[0].Message, "refused") || said.String() != "" {
			t.Errorf("Probe found %v, and the log has %q", found, said.String())
		}
		sys, root := openAsRoot(t, c)
		must(t, c.Reload(sys))
		if _, err := root.Stat("/r/a"); !errors.Is(err, syscall.EIO) || !readable(root, "/s/a") {
			t.Errorf("the remote storage gives %v; the local one works: %t", err, readable(root, "/s/a"))
		}
		if text := said.String(); !strings.Contains(text, address) || strings.Contains(text, aSecret) {
			t.Errorf("the log has %q", text)
		}
	}
}

func TestOnlyOnlineStoragesAreOpened(t *testing.T) {
	address := enterRemoteSite(t)
	must(t, os.Remove("data/key"))
	t.Setenv("AWS_SECRET_ACCESS_KEY", "")
	for text, want := range map[string]string{serverAt(address): "key file", bucketAt(address): "AWS_SECRET_ACCESS_KEY"} {
		err := load(t, "f.toml", rootUser+text).Check()
		wantProblem(t, err, "f.toml:2: storages.r: ")
		wantProblem(t, err, want)
		c := load(t, "f.toml", rootUser+text+"online = false")
		openAsRoot(t, c)
		if found := c.Probe(); len(found) != 0 {
			t.Error(found)
		}
	}
}

// Each driver logs once that its server is lost, so a second message means a second driver.
func TestReloadKeepsARemoteStorageUntilItChanges(t *testing.T) {
	const offline, dropped, broken = "online = false", "dropped", "[storages.x]\npath = 'gone'"
	for name, tc := range map[string]struct {
		at     func(string) string
		steps  []string
		change func(*testing.T)
		kept   bool
	}{
		"another policy":     {at: bucketAt, steps: []string{"read_only = true"}, kept: true},
		"offline and back":   {at: serverAt, steps: []string{offline, ""}, kept: true},
		"a refused reload":   {at: serverAt, steps: []string{"timeout = '9s'\n" + broken, ""}, kept: true},
		"other settings":     {at: bucketAt, steps: []string{"prefix = 'a'"}},
		"changed offline":    {at: bucketAt, steps: []string{"prefix = 'a'\n" + offline, "prefix = 'a'"}},
		"dropped and added":  {at: serverAt, steps: []string{dropped, ""}},
		"another key":        {at: serverAt, steps: []string{""}, change: func(t *testing.T) { writeKey(t, "data/key", 2) }},
		"another secret":     {at: bucketAt, steps: []string{""}, change: func(t *testing.T) { t.Setenv("AWS_SECRET_ACCESS_KEY", "new") }},
		"another known host": {at: serverAt, steps: []string{""}, kept: true, change: func(t *testing.T) { must(t, os.WriteFile("data/known", []byte("#\n"), 0o600)) }},
	} {
		t.Run(name, func(t *testing.T) {
			text := plainSite + tc.at(enterRemoteSite(t))
			var said lastMessage
			loadLogged := func(text string) *Config {
				c := load(t, "f.toml", text)
				c.SetLog(log.New(&said, "", 0))
				return c
			}
			sys, root := openAsRoot(t, loadLogged(text))
			logsLoss := func() bool {
				defer said.Write(nil) //nolint:errcheck // cannot fail
				if _, err := root.Stat("/r/a"); !errors.Is(err, syscall.EIO) {
					t.Fatal(err)
				}
				return said.String() != ""
			}
			if !logsLoss() {
				t.Fatal("nothing is logged")
			}
			if tc.change != nil {
				tc.change(t)
			}
			for _, step := range tc.steps {
				next := text + step
				if step == dropped {
					next = plainSite
				}
				if err := loadLogged(next).Reload(sys); (err != nil) != strings.Contains(step, broken) {
					t.Fatalf("%q: %v", step, err)
				}
			}
			if kept := !logsLoss(); kept != tc.kept {
				t.Errorf("kept = %t", kept)
			}
		})
	}
}

func TestNobodyReachesCredentials(t *testing.T) {
	const url = "[catalog]\nurl = 'postgres://db.test/site"
	for name, tc := range map[string]struct {
		text, variable string
		files          []string
	}{
		"sftp":                 {text: aServer + "online = false\nkey_file = 'data/key'", files: []string{"key", "home/.ssh/known_hosts"}},
		"known hosts":          {text: aServer + "online = false\nknown_hosts = 'data/known'", files: []string{"known"}},
		"s3":                   {text: aBucket + "online = false", files: []string{"home/.aws/credentials", "home/.local/state/fencefs/spool/a.kept"}},
		"s3, named":            {text: aBucket + "online = false\nspool = 'data/sp'", variable: "AWS_SHARED_CREDENTIALS_FILE", files: []string{"named", "sp/a.kept"}},
		"postgres":             {text: url + "'", files: []string{"home/.pgpass", "home/.pg_service.conf", "home/.postgresql/postgresql.key"}},
		"postgres, variable":   {text: url + "'", variable: "PGPASSFILE", files: []string{"named"}},
		"postgres, in the URL": {text: url + "?sslmode=disable&passfile=$SITE/data/a+%20b'", files: []string{"a+ b"}},
	} {
		t.Run(name, func(t *testing.T) {
			enterRemoteSite(t)
			if tc.variable != "" {
				t.Setenv(tc.variable, "data/named")
			}
			for _, file := range tc.files {
				must(t, os.MkdirAll(filepath.Dir("data/"+file), 0o700))
				must(t, os.WriteFile("data/"+file, []byte(aSecret), 0o600))
			}
			dir, err := os.Getwd()
			must(t, err)
			_, unguarded := openAsRoot(t, load(t, "f.toml", plainSite))
			_, root := openAsRoot(t, load(t, "f.toml", plainSite+strings.ReplaceAll(tc.text, "$SITE", dir)))
			for _, file := range tc.files {
				path := "/s/" + file
				if !readable(unguarded, path) {
					t.Errorf("%s is withheld where nothing uses it", path)
				}
				if readable(root, path) || afero.WriteFile(root, path, nil, 0o644) == nil || root.Remove(path) == nil {
					t.Errorf("%s can be reached", path)
				}
				if got, err := os.ReadFile("data/" + file); string(got) != aSecret {
					t.Errorf("%s is now %q, %v", file, got, err)
				}
			}
			must(t, afero.WriteFile(root, "/s/home/notes", nil, 0o644))
		})
	}
}
