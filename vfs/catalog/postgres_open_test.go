package catalog

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func wantRefused(t *testing.T, url, want string) {
	t.Helper()
	_, err := OpenPostgres(url, 0)
	for _, err := range []error{err, CheckPostgres(url)} {
		if wantError(t, err, want); strings.Contains(err.Error(), "hunter") || strings.Contains(err.Error(), "\n") {
			t.Errorf("the error shows the password, or has several lines: %v", err)
		}
	}
}

func TestBadURLsAreRefusedUnquoted(t *testing.T) {
	for url, want := range map[string]string{
		"postgres://u:hunter2@h/d":                   "holds a password",
		"postgresql://:hunter2@h/d":                  "holds a password",
		"postgres://u:12/hunter2@h/d":                "holds a password",
		"postgres://u:hunter2?#%@h/d":                "holds a password",
		"postgres://u@x:hunter2@h/d":                 "holds a password",
		"postgres://h/d?password=hunter2":            "holds a password",
		"postgres://h/d?a=b&p%61ssword=hunter2":      "holds a password",
		"postgres://h/d?p%61ssword=hunter2%":         "holds a password",
		"postgres://h/d?SSLPassword =hunter2":        "holds a password",
		"postgres://u:hunter2/d":                     "invalid port",
		"postgres://h/d?hunter2":                     "percent-encoded",
		"postgres://h/d?sslmode=sometimes&x=hunter2": "sslmode is invalid",
		"host=h password=hunter2":                    "must have the form",
		"mysql://u:hunter2@h/d":                      "must have the form",
		"":                                           "must have the form",
	} {
		if _, err := parseURL(url); err == nil {
			t.Fatalf("%q was accepted", url)
		}
		wantRefused(t, url, want)
	}
	for _, url := range []string{"postgres://u@h:1/d?passfile=/p", "postgresql://u%40x@[::1]:1,h:2/d", "postgres:///d?host=/run/x"} {
		_, err := parseURL(url)
		must(t, err)
	}
	_, err := OpenPostgres("", time.Millisecond)
	wantError(t, err, "100ms or more")
}

func openingPostgres(t *testing.T, server Server) {
	t.Run("a check creates nothing", func(t *testing.T) {
		p := server.newPlace(t)
		must(t, CheckPostgres(p.url))
		var tables int
		if p.tamper(t, `SELECT count(*) FROM pg_tables WHERE schemaname = current_schema()`, &tables); tables != 0 {
			t.Errorf("there are %d tables", tables)
		}
		p.used(t)
		must(t, CheckPostgres(p.url))
		p.tamper(t, `UPDATE format SET version = 1000`)
		wantRefused(t, p.url, "upgrade fencefs")
	})
	t.Run("other databases", func(t *testing.T) {
		p := server.newPlace(t)
		p.tamper(t, `CREATE TABLE songs (title TEXT)`)
		wantRefused(t, p.url, "another program")
		wantRefused(t, p.url+"x", "no schema")
		wantRefused(t, strings.Replace(server.URL, "/fencefs?", "/missing?", 1), "create the database")
		wantRefused(t, server.URL+"&default_transaction_read_only=on", "read only")
	})
	t.Run("passwords", func(t *testing.T) {
		p, file := server.newPlace(t), filepath.Join(t.TempDir(), "pgpass")
		must(t, os.WriteFile(file, []byte("*:*:*:fencefs:"+os.Getenv("PGPASSWORD")), private))
		t.Setenv("PGPASSWORD", "hunter2")
		wantRefused(t, p.url, "check the user, and PGPASSWORD")
		t.Setenv("PGPASSWORD", "")
		t.Setenv("PGPASSFILE", file)
		wantUsed(t, p.used(t))
	})
	t.Run("a held lock does not stop the start", func(t *testing.T) {
		p := server.newPlace(t)
		must(t, p.used(t).Lock())
		wantUsed(t, p.open(t))
	})
	t.Run("the session overrides what would lose a lock or a commit", func(t *testing.T) {
		p := server.newPlace(t)
		p.url += "&synchronous_commit=off&statement_timeout=9000&idle_session_timeout=9000"
		s := p.open(t).(*postgresStore)
		for name, want := range map[string]string{
			"synchronous_commit": "on", "statement_timeout": "0", "idle_session_timeout": "0",
			"tcp_keepalives_idle": "5", "tcp_user_timeout": "10000",
		} {
			var got string
			if must(t, row(s.conn, `SHOW `+name, &got)); got != want {
				t.Errorf("%s is %s, want %s", name, got, want)
			}
		}
	})
	t.Run("no server", func(t *testing.T) {
		t.Setenv("PGPASSWORD", "hunter2")
		p, wire := server.wired(t, place{url: server.URL})
		wire.CutAfter(0)
		wantRefused(t, p.url, "cannot connect")
	})
}
