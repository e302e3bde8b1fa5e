package catalog

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// queueLimit bounds the statements that are sent at once.
const queueLimit = 1000

// inPostgres translates SQLite's SQL. Text becomes bytes, because PostgreSQL takes
// neither NUL nor broken UTF-8. The name of a note can hold a whole path, which is too
// long for an index, so only its start is indexed.
var inPostgres = strings.NewReplacer(
	key, "BIGINT PRIMARY KEY", "BLOB", "BYTEA", "TEXT", "BYTEA",
	"ON notes (entry, name)", "ON notes (entry, substr(name, 1, 1024))",
	"name >= $2", "name >= $2 AND substr(name, 1, 1024) >= substr($2, 1, 1024)",
	"name < $3", "name < $3 AND substr(name, 1, 1024) <= substr($3, 1, 1024)",
)

// sessionSQL skips settings that the server does not have.
//
// Keepalives end the session, and so the lock, of a host that has vanished, while one
// that is only busy answers them. A commit is always synchronous: one that hosts have
// seen and a crash then took back would look like a restore. The planner takes the one-row
// tables for large ones, and would spend a third of a second compiling each heartbeat.
const sessionSQL = `SELECT set_config(name, value, false) FROM (VALUES
	('tcp_keepalives_idle', '5'), ('tcp_keepalives_interval', '1'), ('tcp_keepalives_count', '5'), ('tcp_user_timeout', '10000'),
	('statement_timeout', '0'), ('idle_session_timeout', '0'), ('transaction_timeout', '0'),
	('jit', 'off'), ('idle_in_transaction_session_timeout', '60000'), ('default_transaction_isolation', 'read committed'),
	('synchronous_commit', replace(current_setting('synchronous_commit'), 'off', 'on'))
) AS wanted (name, value) WHERE current_setting(name, true) IS NOT NULL`

// postgresConn is one connection to PostgreSQL. It holds statements back until an
// answer is needed, to save round trips.
type postgresConn struct {
	conn *pgx.Conn
	// ctx ends every call, and timeout one during which the server stays silent.
	ctx        context.Context
	timeout    time.Duration
	queued     pgx.Batch
	translated map[string]string
	silence    *time.Timer
}

// silentError tells of a server that did not answer in time.
type silentError time.Duration

func (e silentError) Error() string {
	return fmt.Sprintf("the server did not answer for %v; check it and the network", time.Duration(e))
}

func dial(ctx context.Context, config *pgx.ConnConfig, timeout time.Duration) (*postgresConn, error) {
	c := &postgresConn{ctx: ctx, timeout: timeout, translated: map[string]string{}}
	err := c.call(func(ctx context.Context) (err error) { c.conn, err = pgx.ConnectConfig(ctx, config); return err })
	if err != nil {
		return nil, err
	}
	if err := c.once(sessionSQL); err != nil {
		c.close()
		return nil, err
	}
	return c, nil
}

// close does not wait for the server.
func (c *postgresConn) close() {
	ctx, cancel := context.WithTimeout(context.Background(), 100*time.Millisecond)
	defer cancel()
	_ = c.conn.Close(ctx)
	_ = c.conn.PgConn().Conn().Close() // after an error, pgx would keep it, and the lock, for a while
}

func (c *postgresConn) call(body func(context.Context) error) error {
	ctx, cancel := context.WithCancelCause(c.ctx)
	defer cancel(nil)
	timeout := c.timeout
	c.silence = time.AfterFunc(timeout, func() { cancel(silentError(timeout)) })
	defer c.silence.Stop()
	err := body(ctx)
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

func (c *postgresConn) queue(query string, args ...any) *pgx.QueuedQuery {
	translated, known := c.translated[query]
	if !known {
		translated = inPostgres.Replace(query)
		c.translated[query] = translated
	}
	values := make([]any, len(args))
	for i, arg := range args {
		// As a string it would be searched for escapes.
		if s, ok := arg.(string); ok {
			arg = []byte(s)
		}
		values[i] = arg
	}
	return c.queued.Queue(translated, values...)
}

func (c *postgresConn) flush() error {
	batch := c.queued
	c.queued = pgx.Batch{}
	return c.call(func(ctx context.Context) error { return c.conn.SendBatch(ctx, &batch).Close() })
}

func (c *postgresConn) once(query string) error {
	// What is queued goes first, as the statement may need it in order to be prepared.
	if c.queued.Len() > 0 {
		if err := c.flush(); err != nil {
			return err
		}
	}
	return c.call(func(ctx context.Context) error { _, err := c.conn.Exec(ctx, inPostgres.Replace(query)); return err })
}

func (c *postgresConn) exec(query string, args ...any) error {
	if c.queue(query, args...); c.queued.Len() < queueLimit {
		return nil
	}
	return c.flush()
}

// later is each, put off until the next flush. done then hears the number of rows.
func (c *postgresConn) later(query string, visit func(scanner) error, done func(count int) error, args ...any) {
	c.queue(query, args...).Query(func(rows pgx.Rows) error {
		count := 0
		for ; rows.Next(); count++ {
			if count%64 == 63 {
				c.silence.Reset(c.timeout)
			}
			if err := visit(rows); err != nil {
				return err
			}
		}
		if err := rows.Err(); err != nil {
			return err
		}
		return done(count)
	})
}

func (c *postgresConn) each(query string, visit func(scanner) error, args ...any) error {
	c.later(query, visit, func(int) error { return nil }, args...)
	return c.flush()
}

func (c *postgresConn) countTables(name string) (all, named int, err error) {
	const query = `SELECT count(*), count(*) FILTER (WHERE convert_to(tablename, 'UTF8') = $1) FROM pg_tables WHERE schemaname = current_schema()`
	err = c.each(query, func(r scanner) error { return r.Scan(&all, &named) }, name)
	return all, named, err
}

const (
	beginRead  = `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY`
	beginWrite = `BEGIN`
)

func (c *postgresConn) transact(begin string, body func() error) error {
	c.queue(begin)
	err := body()
	if err == nil {
		c.queue(`COMMIT`)
		err = c.flush()
	}
	if c.queued = (pgx.Batch{}); err != nil && c.once(`ROLLBACK`) != nil {
		c.close()
	}
	return err
}

// codeOf returns the SQLSTATE of an error that the server sent, or "".
func codeOf(err error) string {
	if cause, ok := errors.AsType[*pgconn.PgError](err); ok {
		return cause.Code
	}
	return ""
}

// SQLSTATEs, from appendix A of PostgreSQL's manual.
const (
	codeNoLogin    = "28000"
	codeBadLogin   = "28P01"
	codeNoDatabase = "3D000"
	codeNoSchema   = "3F000"
	codeNoRight    = "42501"
	codeNoColumn   = "42703"
	codeNoTable    = "42P01"
	codeLockWait   = "55P03"
)

// advisePostgres adds the next step to the server's errors, and puts them on one line.
func advisePostgres(err error) error {
	if cause, ok := errors.AsType[*pgconn.ConnectError](err); ok {
		if err = cause.Unwrap(); codeOf(err) == "" {
			return fmt.Errorf("cannot connect (%s); check the server and the URL", strings.Join(strings.Fields(err.Error()), " "))
		}
		err, _ = errors.AsType[*pgconn.PgError](err)
	}
	switch codeOf(err) {
	case codeNoLogin, codeBadLogin:
		return fmt.Errorf("%w; check the user, and PGPASSWORD or PGPASSFILE", err)
	case codeNoDatabase:
		return fmt.Errorf("%w; create the database or correct the URL", err)
	case codeNoSchema, codeNoRight:
		return fmt.Errorf("%w; make the user the owner of the database and its tables", err)
	case codeNoTable, codeNoColumn:
		return fmt.Errorf("it is damaged, or not a catalog (%w); check the URL, or restore a backup", err)
	}
	return err
}
