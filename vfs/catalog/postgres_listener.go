package catalog

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fencefs/fencefs/vfs/internal/remote"
)

const (
	// A notification is the catalog's identity, a space and the number of a write.
	listenSQL = `LISTEN fencefs`
	notifySQL = `SELECT pg_notify('fencefs', encode(identity, 'escape') || ' ' || number) FROM format, state`

	heartbeat = 250 * time.Millisecond
	// redialPause lies between attempts to connect, and refusedPause after a login was refused.
	redialPause  = 100 * time.Millisecond
	refusedPause = time.Second
	// leastPatience is how long a heartbeat or a login may take, however short maxAge is.
	leastPatience = 2 * time.Second
)

// listener keeps the news up to date, over a connection of its own.
type listener struct {
	config *pgx.ConnConfig
	news   *news
	// acting tells that this host is changing a storage under an intent.
	acting atomic.Bool
	stop   context.CancelFunc
	done   chan struct{}
}

// listen returns after the first heartbeat.
func listen(config *pgx.ConnConfig, n *news) (*listener, error) {
	ctx, stop := context.WithCancel(context.Background())
	l := &listener{config: config.Copy(), news: n, stop: stop, done: make(chan struct{})}
	l.config.OnNotification = func(_ *pgconn.PgConn, notice *pgconn.Notification) {
		identity, written, _ := strings.Cut(notice.Payload, " ")
		if number, err := strconv.ParseInt(written, 10, 64); err == nil && text(identity) == n.identity {
			n.hear(number)
		}
	}
	c, err := l.connect(ctx, remote.DefaultTimeout)
	if err != nil {
		stop()
		return nil, err
	}
	go l.run(ctx, c)
	return l, nil
}

func (l *listener) close() {
	l.stop()
	<-l.done
}

// patience is short of maxAge, so that a dead connection can be replaced in time.
func (l *listener) patience() time.Duration {
	return min(max(l.news.maxAge/2, leastPatience), remote.DefaultTimeout)
}

func (l *listener) connect(ctx context.Context, timeout time.Duration) (*postgresConn, error) {
	c, err := dial(ctx, l.config, timeout)
	if err != nil {
		return nil, err
	}
	var found sighting
	if err = c.once(listenSQL); err == nil {
		l.news.probe(c, &found)
		err = c.flush()
	}
	if err != nil {
		c.close()
		return nil, err
	}
	if first := l.news.now.Load().proved.IsZero(); !first {
		l.news.update((*tidings).miss)
	}
	l.news.saw(found)
	c.timeout = l.patience()
	return c, nil
}

func (l *listener) run(ctx context.Context, c *postgresConn) {
	defer close(l.done)
	for {
		err := l.follow(c)
		for c.close(); err != nil; c, err = l.connect(ctx, l.patience()) {
			l.news.lose(err)
			pause, fault := redialPause, l.news.now.Load().fault
			if code := codeOf(err); fault != nil || code == codeBadLogin || code == codeNoLogin {
				pause = refusedPause
			}
			select {
			case <-ctx.Done():
				return
			case <-time.After(pause):
			}
			if errors.Is(fault, errReplaced) {
				return
			}
		}
	}
}

// follow returns why the connection is of no more use.
func (l *listener) follow(c *postgresConn) error {
	for claimed := false; ; {
		switch acting := l.acting.Load(); {
		case acting && !claimed:
			c.queue(`SELECT pg_try_advisory_lock_shared($1)`, authorLock).QueryRow(func(r pgx.Row) error { return r.Scan(&claimed) })
		case !acting && claimed:
			c.queue(`SELECT pg_advisory_unlock_all()`)
			claimed = false
		}
		var found sighting
		l.news.probe(c, &found)
		if err := c.flush(); err != nil {
			return err
		}
		l.news.saw(found)
		if err := l.idle(c); err != nil {
			return err
		}
	}
}

// idle takes notifications until the next heartbeat is due.
func (l *listener) idle(c *postgresConn) error {
	ctx, cancel := context.WithTimeout(c.ctx, min(heartbeat, l.news.maxAge/4))
	defer cancel()
	for {
		if err := c.conn.PgConn().WaitForNotification(ctx); ctx.Err() != nil {
			return c.ctx.Err()
		} else if err != nil {
			return err
		}
	}
}
