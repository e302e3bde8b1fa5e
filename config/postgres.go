package config

import (
	"cmp"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"time"
)

// postgres is the settings of a catalog on a server. It is zero for SQLite.
type postgres struct {
	url    string
	maxAge time.Duration
}

// postgresFiles are the files that a connection may read: the parameter or else
// the variable that names each, and its default in the home folder and on Windows.
var postgresFiles = []struct{ parameter, variable, unix, windows string }{
	{"passfile", "PGPASSFILE", ".pgpass", "pgpass.conf"},
	{"servicefile", "PGSERVICEFILE", ".pg_service.conf", ".pg_service.conf"},
	{"sslkey", "PGSSLKEY", ".postgresql/postgresql.key", "postgresql.key"},
	{"sslcert", "PGSSLCERT", ".postgresql/postgresql.crt", "postgresql.crt"},
	{"sslrootcert", "PGSSLROOTCERT", ".postgresql/root.crt", "root.crt"},
}

// decodePostgres never quotes the URL.
func decodePostgres(v value) postgres {
	address, age := v.field("url"), v.field("max_age")
	p := postgres{address.word(), decodeWait(age)}
	scheme, rest, _ := strings.Cut(p.url, "://")
	// A password that is not escaped can hold anything, so the last @ counts.
	login := rest[:max(0, strings.LastIndexByte(rest, '@'))]
	parameters := p.parameters()
	switch {
	case !address.written() && age.written():
		age.fail("max_age is for a PostgreSQL catalog; add url, or remove the key")
	case p.url == "":
	case v.field("path").written():
		address.fail("a catalog is either the file at path or the server at url; remove one")
	case scheme != "postgres" && scheme != "postgresql":
		address.fail(`this is not a PostgreSQL URL; write "postgres://USER@HOST/DATABASE", and %s`, postgresSecrets)
	case strings.Contains(login, ":") || parameters.Has("password") || parameters.Has("sslpassword"):
		address.fail("the URL has a password, and %s", noSecrets(postgresSecrets))
	default:
		for _, file := range postgresFiles {
			for _, path := range parameters[file.parameter] {
				if path != "" && !filepath.IsAbs(path) && (file.parameter != "sslrootcert" || path != "system") {
					address.fail("%s would depend on the working folder; write an absolute path", file.parameter)
				}
			}
		}
	}
	return p
}

// parameters reads the query as libpq does, for which + and ; are ordinary characters.
func (p postgres) parameters() url.Values {
	decode := func(text string) string {
		if decoded, err := url.PathUnescape(text); err == nil {
			text = decoded
		}
		return strings.TrimSpace(text)
	}
	_, query, _ := strings.Cut(p.url, "?")
	parameters := url.Values{}
	for pair := range strings.SplitSeq(query, "&") {
		name, text, _ := strings.Cut(pair, "=")
		parameters.Add(strings.ToLower(decode(name)), decode(text))
	}
	return parameters
}

func (p postgres) hostFiles() (files []string) {
	if p.url == "" {
		return nil
	}
	parameters := p.parameters()
	home, _ := os.UserHomeDir() // without one there are no defaults
	for _, file := range postgresFiles {
		usual := ""
		if appData := os.Getenv("APPDATA"); runtime.GOOS == "windows" && appData != "" {
			usual = filepath.Join(appData, "postgresql", file.windows)
		} else if home != "" {
			usual = filepath.Join(home, file.unix)
		}
		named := parameters[file.parameter]
		if named == nil {
			named = []string{cmp.Or(os.Getenv(file.variable), usual)}
		}
		for _, path := range named {
			if path != "" && path != "system" {
				files = append(files, path)
			}
		}
	}
	return files
}
