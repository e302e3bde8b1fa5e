package vfs

import (
	"io/fs"
	"os"
	"path"
	"runtime"
	"syscall"
	"time"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

// call is one operation of a view. All of it is judged by one policy, at one time.
type call struct {
	*binding
	view   *FS
	now    time.Time // zero if no decision depends on it
	audit  *auditor
	events []Event
	// refused is the last refusal, if the call is watched.
	refused policy.Decision

	ledger *ledger.Ledger // nil without a catalog
	epoch  uint64         // the ledger's, when the call began
	parked *ledger.Parked // likewise, or when it entered
	// unsound tells that the records cannot be trusted, and entered that the call
	// has the ledger to itself.
	unsound, entered bool
}

// begin starts a call. One that keeps to names, and so to their storages, gives them:
// it then waits for the catalog only if those need it.
func (v *FS) begin(names ...string) call {
	c := call{view: v, audit: v.session.system.audit.Load(), ledger: v.session.system.ledger.Load()}
	if c.ledger != nil {
		behind := !c.ledger.Current()
		c.unsound = behind && (v.needsNoRecords(names) || c.ledger.Sync() != nil) || c.ledger.Err() != nil
		c.epoch, c.parked = c.ledger.Epoch(), c.ledger.Parked()
	}
	if c.binding = v.session.binding(); c.records != nil && c.ledger == nil {
		return v.begin(names...) // a reload has just brought the catalog
	}
	if c.policy.Dated() || c.ledger != nil {
		c.now = time.Now()
	}
	return c
}

func (v *FS) needsNoRecords(names []string) bool {
	current := v.session.system.state.Load()
	for _, name := range names {
		if storage := v.StorageOf(name); current.storages[storage] == nil || current.policy.Recorded(storage) {
			return false
		}
	}
	return len(names) > 0
}

// end reports the call to the hooks, now that it holds no lock, and names the error.
func (c *call) end(op, name string, err error) error {
	c.leave()
	c.publish(err)
	runtime.KeepAlive(c.binding)
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: op, Path: name, Err: err}
}

func (c *call) endPair(op, from, to string, err error) error {
	if c.end(op, from, err) == nil {
		return nil
	}
	return &os.LinkError{Op: op, Old: from, New: to, Err: err}
}

// permit returns nil if the policy allows req, and else EACCES.
func (c *call) permit(req engine.Request) error {
	if !c.allows(req) {
		return c.refuse(req, syscall.EACCES)
	}
	c.noteAllowed(req, "")
	return nil
}

func (c *call) allows(req engine.Request) bool {
	req.At = c.now
	return c.subject.Allows(req)
}

func (c *call) decide(req engine.Request) policy.Decision {
	req.At = c.now
	return c.subject.Decide(req)
}

// permitOn is permit for a request about an entry that has to exist. What the
// user has made themselves may be theirs to use without the right.
func (c *call) permitOn(e *entry, req engine.Request) error {
	switch {
	case !e.exists:
		return c.absent(e, req)
	case !c.allows(req):
		if why := c.claimed(e, req.Op); why != "" {
			c.noteAllowed(req, why)
			return nil
		}
		return c.refuse(req, syscall.EACCES)
	}
	c.noteAllowed(req, "")
	return nil
}

// absent answers a request about an entry that is missing or invisible. Where an
// entry could be invisible, the answer is the same for both.
func (c *call) absent(e *entry, req engine.Request) error {
	switch {
	case !e.hidden && c.wouldSee(e.path) && (!changes(req.Op) || c.wouldSeeWayTo(e.path)):
		return e.err
	case changes(req.Op):
		return c.refuse(req, syscall.EACCES)
	case e.hidden:
		return c.refuse(req, syscall.ENOENT)
	}
	return syscall.ENOENT
}

func (c *call) wouldSee(path string) bool {
	return c.subject.Visible(path, false, c.now) && c.subject.Visible(path, true, c.now)
}

// wouldSeeWayTo reports whether no invisible file could stand where a folder
// above p is missing.
func (c *call) wouldSeeWayTo(p string) bool {
	for p = path.Dir(p); path.Dir(p) != "/"; p = path.Dir(p) {
		if !c.subject.Visible(p, false, c.now) {
			return c.look(p).exists
		}
	}
	return true
}

// stat stands for the one operation that no right names.
const stat policy.Rights = 0

func changes(op policy.Rights) bool {
	return op&^(policy.ReadFile|policy.ReadFolder|policy.ReadMetadata) != 0
}

// refuse records why the policy refuses req, and returns errno.
func (c *call) refuse(req engine.Request, errno syscall.Errno) error {
	if c.watched() {
		c.noteRefused(req, c.refusal(req), errno)
	}
	return errno
}

func (c *call) refusal(req engine.Request) policy.Decision {
	if req.Op == stat {
		req.Op = policy.ReadFile
	}
	if decision := c.decide(req); !decision.Allowed {
		return decision
	}
	return forbidden(req.Path, "the name is not open to this user")
}

// forbid refuses for a cause that no right can lift.
func (c *call) forbid(req engine.Request, errno syscall.Errno, cause string) error {
	if c.watched() {
		c.noteRefused(req, forbidden(req.Path, cause), errno)
	}
	return errno
}

func forbidden(path, cause string) policy.Decision {
	return policy.Decision{Reasons: []policy.Reason{{Path: path, By: "operation", Text: cause}}}
}
