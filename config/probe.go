package config

import (
	"cmp"
	"crypto/rand"
	"errors"
	"io/fs"
	"log"
	"slices"
	"strings"
	"sync"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

// Probe tries the server of each remote storage that is online, and returns those
// that fail, with the cause. It can take as long as their time-outs. To learn how an
// SFTP server folds names, it may make and remove one empty file. A PostgreSQL catalog
// that the policy needs is for [Config.Check]; one that it does not need yet is tried here.
func (c *Config) Probe() []policy.Problem {
	names := sortedKeys(c.remotes)
	found := make([][]policy.Problem, len(names)+1)
	var all sync.WaitGroup
	for i, name := range names {
		if c.spec.Storages[name].Offline {
			continue
		}
		all.Go(func() {
			if cause := c.probe(name); cause != "" {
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

// probe returns why a storage does not work, or "". It asks through a system, which
// also refuses a server that folds names unless the storage says so.
func (c *Config) probe(name string) string {
	var said lastMessage
	storage, err := c.remotes[name].open(log.New(&said, "", 0))
	if err != nil {
		return "" // Check reports it
	}
	settings := c.spec.Storages[name]
	sys, err := vfs.New(policy.Spec{
		Storages: map[string]policy.Storage{name: {Fold: settings.Fold, ReadOnly: settings.ReadOnly}},
		Users:    map[string]policy.User{"probe": {Admin: true}},
	}, storageSet{name: storage})
	if err != nil {
		storageSet{name: storage}.abandon()
		return err.Error()
	}
	defer sys.Close() //nolint:errcheck // it holds no data
	view, err := sys.As("probe")
	if err != nil {
		return err.Error()
	}
	missing, reason := "/"+name+"/"+rand.Text(), ""
	_, err = view.WithRefusalHook(func(e vfs.Event) { reason = strings.TrimPrefix(e.Reason, "refused: "+missing+": ") }).Stat(missing)
	if err == nil || errors.Is(err, fs.ErrNotExist) {
		return ""
	}
	if withPath, ok := errors.AsType[*fs.PathError](err); ok {
		err = withPath.Err
	}
	return cmp.Or(said.String(), reason, "the server answers: "+err.Error())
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
