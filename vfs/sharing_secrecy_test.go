package vfs_test

import (
	"fmt"
	"math/rand/v2"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
	"github.com/fencefs/fencefs/vfs/internal/vfstest"
)

// sharingRun is bob trying, by any operation, to read files that he cannot. Each
// starts with its own path as content, by which it is known wherever it goes.
type sharingRun struct {
	team
	dice    modelDice
	bob     *vfs.FS
	secrets []string
	history []string
}

func (r *sharingRun) anyPath() string {
	line, _, _ := strings.Cut(r.dice.pick(r.Tree()...), "=")
	p := path.Clean("/" + strings.TrimSpace(line))
	for strings.Count(p, "/") > 2 && r.dice.oneIn(2) {
		p = path.Dir(p)
	}
	return p
}

func (r *sharingRun) anyShare(who ...string) vfs.Share {
	d := r.dice
	share := vfs.Share{
		Path: r.anyPath(), Who: d.pick(who...), Applies: policy.Scope(d.pick("all", "all", "all", "self", "subfolders")),
		Level: d.pick("view", "readFile", "contribute", "manage", "share", "moveFile,moveFolder,writeFolder"),
	}
	if d.oneIn(6) {
		share.ValidFrom = inDays(1)
	} else if d.oneIn(6) {
		share.ValidUntil = inDays(1)
	}
	return share
}

// newSharingRun gives bob every right but readFile and administer, and readFile in places.
func newSharingRun(t *testing.T, seed uint64) *sharingRun {
	d := modelDice{Rand: rand.New(rand.NewPCG(seed, 5))}
	spec := teamSpec()
	spec.Groups["staff"] = policy.Group{Mounts: []string{"/s", "/t", "/plain"}}
	spec.Permissions.Default.Deny = policy.ReadFile
	spec.Storages["t"] = policy.Storage{Sharing: true, Owners: d.pick("none", "manage")}
	spec.Rules = []policy.Rule{
		{Who: []string{"owner"}, Path: "/t", Allow: []string{"readFile"}},
		denying("user:bob", d.pick("/s/team", "/s/other", "/t/far"), "readFile"),
		vfstest.Allow(d.pick("/plain", "/s/team-b"), "readFile"), {Stored: true},
	}
	d.Shuffle(len(spec.Rules), func(i, j int) { spec.Rules[i], spec.Rules[j] = spec.Rules[j], spec.Rules[i] })
	r := &sharingRun{team: newTeam(t, spec, "t/far/y", "t/near/z", "plain/p"), dice: d}
	root := r.View("root")
	r.collect("root", "theirs")
	r.grant("root", "/@collections/theirs", "user:bob", "manage")
	r.collect("bob", "mine")
	for range 3 { // some of these name what cannot be shared, owned or collected
		share := r.anyShare("user:bob", "group:staff", "owner")
		_, _ = root.AddShare(share)
		share = r.anyShare("user:bob")
		share.Deny, share.Stop = true, d.oneIn(4)
		_, _ = root.AddShare(share)
		_ = root.SetOwner(r.anyPath(), d.pick("bob", "alice", "alice"))
		_, _ = root.AddToCollection("theirs", r.anyPath())
	}
	var err error
	r.bob, err = r.View("bob").WithScratch(nil)
	r.OK(err)
	for _, file := range r.Tree() {
		if !r.everReads("bob", "/"+file) && !r.everReads("carol", "/"+file) {
			r.secrets = append(r.secrets, file)
		}
	}
	return r
}

func (r *sharingRun) everReads(user, name string) bool {
	later, err := r.View(user).CheckAt(inDays(2), policy.ReadFile, name, "")
	return err == nil && later.Allowed || vfstest.Err(afero.ReadFile(r.View(user), name)) == nil
}

func (r *sharingRun) act() (step string, err error) {
	d, bob := r.dice, r.bob
	from, share := r.anyPath(), r.anyShare("user:bob", "user:bob", "owner")
	to := d.pick(r.anyPath(), from+"~", path.Join(r.anyPath(), d.pick("a", "b")), path.Join(path.Dir(r.anyPath()), d.pick("a", "b")))
	ids := []int64{0}
	shares, _ := bob.Shares("/", true)
	for _, s := range shares {
		ids = append(ids, s.ID)
	}
	share.ID = ids[d.IntN(len(ids))]
	verb := d.pick("move", "move", "move", "copy", "mkdir", "write", "remove", "share", "share", "change", "reorder", "unshare", "collect")
	switch verb {
	case "move":
		err = bob.Rename(from, to)
	case "copy":
		err = bob.Copy(from, to)
	case "mkdir":
		err = bob.Mkdir(to, 0o755)
	case "write":
		err = vfstest.Write(bob, to, "his own")
	case "remove":
		err = bob.Remove(from)
	case "share":
		_, err = bob.AddShare(share)
	case "change":
		_, err = bob.ChangeShare(share)
	case "reorder":
		err = bob.MoveShare(share.ID, ids[d.IntN(len(ids))])
	case "unshare":
		err = bob.RemoveShare(share.ID)
	case "collect":
		_, err = bob.AddToCollection(d.pick("mine", "theirs"), from)
	}
	return fmt.Sprintf("%s %s %s %+v", verb, from, to, share), err
}

// requireKept reports whether a secret has left its first path.
func (r *sharingRun) requireKept(user string) (carried bool) {
	var names []string
	for _, line := range r.Tree() {
		name, content, moved := strings.Cut(line, "=")
		if slices.Contains(r.secrets, line) || slices.Contains(r.secrets, content) {
			names, carried = append(names, "/"+name), carried || moved
		}
	}
	for found, err := range r.View(user).Find("/@collections", vfs.Query{}) {
		if content, _ := afero.ReadFile(r.View("root"), found.Path); err == nil && slices.Contains(r.secrets, string(content)) {
			names = append(names, found.Path)
		}
	}
	for _, name := range names {
		if r.everReads(user, name) {
			r.t.Fatalf("%s reads %s, one of %q, after\n%s\nwith %s", user, name, r.secrets, strings.Join(r.history, "\n"), r.records())
		}
	}
	return carried
}

func TestSecrecyHoldsWithSharesOwnersAndCollections(t *testing.T) {
	const seeds = 12
	carried := 0
	for seed := range uint64(seeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r := newSharingRun(t, seed)
			for range 50 {
				if step, err := r.act(); err == nil {
					if r.history = append(r.history, step); r.requireKept("bob") {
						carried++
					}
				}
			}
		})
		t.Run(fmt.Sprint(seed, " through carol"), func(t *testing.T) {
			r := newSharingRun(t, seed)
			for range 20 {
				share := r.anyShare("user:carol", "everyone")
				if r.dice.oneIn(4) {
					share = vfs.Share{Path: "/@collections/" + r.dice.pick("mine", "theirs"), Who: "user:carol", Level: "view"}
				}
				_, _ = r.bob.AddShare(share)
				_, _ = r.bob.AddToCollection("mine", r.anyPath())
			}
			r.requireKept("carol")
		})
	}
	if t.Logf("a secret stood at a new path after %d operations", carried); carried < seeds {
		t.Error("that is too few to show anything")
	}
}
