package config

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"log"
	"slices"
	"strings"
	"sync"

	"github.com/fencefs/fencefs/policy"
)

// Probe tries the server of each remote storage that is online, and returns those
// that fail, with the cause. It changes nothing on them, and can take as long as
// their time-outs. A PostgreSQL catalog that the policy needs is for [Config.Check];
// one that it does not need yet is tried here.
func (c *Config) Probe() []policy.Problem {
	names := sortedKeys(c.remotes)
	found := make([][]policy.Problem, len(names)+1)
	var all sync.WaitGroup
	for i, name := range names {
		if c.spec.Storages[name].Offline {
			continue
		}
		all.Go(func() {
			if cause := probe(c.remotes[name]); cause != "" {
				found[i] = []policy.Problem{key{"storages", name}.problem(c.spec.Locate,
					"%s; to do without the storage, set online = false", printable(cause))}
			}
		})
	}
	found[len(names)], _ = errors.AsType[policy.Problems](c.probeCatalog())
	all.Wait()
	return byLine(slices.Concat(found...))
}

// probeCatalog warns of old records whether or not they have been copied, since
// to see that it would have to create the tables.
func (c *Config) probeCatalog() error {
	if c.postgres.url == "" {
		return nil
	}
	if !c.UsesCatalog() {
		return c.checkPostgres()
	}
	if left := c.leftBehind(); left != "" {
		return c.problem(key{"catalog"}, left+", so an empty PostgreSQL catalog is refused; run fencefs catalog copy if you have not, and then move the file away")
	}
	return nil
}

// probe returns why a storage does not work, or "".
func probe(r remote) string {
	var said lastMessage
	storage, err := r.open(log.New(&said, "", 0))
	if err != nil {
		return "" // Check reports it
	}
	defer storageSet{"": storage}.abandon()
	_, err = storage.Stat("fencefs-probe-" + rand.Text())
	if err == nil || errors.Is(err, fs.ErrNotExist) {
		return ""
	}
	if cause := said.String(); cause != "" {
		return cause
	}
	if withPath, ok := errors.AsType[*fs.PathError](err); ok {
		err = withPath.Err
	}
	return "the server answers: " + err.Error()
}

// lastMessage is a log's writer that can be read while a driver writes.
type lastMessage struct {
	mu   sync.Mutex
	text string
}

func (m *lastMessage) Write(message []byte) (int, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.text = strings.TrimSpace(string(message))
	return len(message), nil
}

func (m *lastMessage) String() string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.text
}
