package catalog

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// parseURL adds what the environment says. Its errors do not repeat the URL.
func parseURL(address string) (*pgx.ConnConfig, error) {
	scheme, rest, _ := strings.Cut(address, "://")
	if scheme != "postgres" && scheme != "postgresql" {
		return nil, errors.New("the catalog's URL must have the form postgres://USER@HOST/DATABASE")
	}
	if holdsPassword(rest) {
		return nil, errors.New("the catalog's URL holds a password; take it out, and set PGPASSWORD or PGPASSFILE")
	}
	config, err := pgx.ParseConfig(address)
	if err != nil {
		return nil, fmt.Errorf("the catalog's URL, or a PG variable, is not valid: %s", withoutURL(err))
	}
	config.DefaultQueryExecMode = pgx.QueryExecModeCacheStatement
	// A standby would grant the lock to a second host, and may lag.
	config.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite
	if config.RuntimeParams["application_name"] == "" {
		config.RuntimeParams["application_name"] = "fencefs"
	}
	return config, nil
}

// holdsPassword does not parse, since a password that was not escaped would pass for
// a host or a database, and be shown as one.
func holdsPassword(afterScheme string) bool {
	if at := strings.LastIndex(afterScheme, "@"); at >= 0 && strings.Contains(afterScheme[:at], ":") {
		return true
	}
	for part := range strings.FieldsFuncSeq(afterScheme, func(r rune) bool { return r == '?' || r == '&' }) {
		name, _, valued := strings.Cut(part, "=")
		if plain, err := url.PathUnescape(name); err == nil {
			name = plain
		}
		if name = strings.ToLower(name); valued && (strings.Contains(name, "password") || strings.Contains(name, "secret")) {
			return true
		}
	}
	return false
}

func withoutURL(err error) string {
	if cause, ok := errors.AsType[*pgconn.ParseConfigError](err); ok {
		blank := *cause
		blank.ConnString = ""
		// Errors of syntax quote the text around them.
		if _, why, _ := strings.Cut(blank.Error(), ": "); !strings.Contains(why, "as URL") {
			return why
		}
	}
	return "write it as postgres://USER@HOST:PORT/DATABASE?KEY=VALUE, with special characters percent-encoded"
}

func nameOf(config *pgx.ConnConfig) string {
	return net.JoinHostPort(config.Host, strconv.Itoa(int(config.Port))) + "/" + config.Database
}
