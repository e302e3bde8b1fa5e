package vfs

import (
	"strings"
	"syscall"
	"time"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

// Event is an operation that was refused, or allowed and then tried.
type Event struct {
	Time time.Time `json:"time"`
	User string    `json:"user"`
	// PID is the process that asked, if known.
	PID int `json:"pid,omitempty"`
	// Op is the name of a right, or "stat".
	Op string `json:"op"`
	// Path and Target start at the top of the system, and have their links resolved.
	Path    string `json:"path"`
	Target  string `json:"target,omitempty"`
	Allowed bool   `json:"allowed"`
	// Reason is for people. Its wording may change.
	Reason string `json:"reason"`
	// Error is what the caller was told, if the operation was refused or failed.
	Error string `json:"error,omitempty"`
}

type auditor struct {
	hook  func(Event)
	reads bool
}

// SetAudit has hook called for every refusal and every change in every view and,
// if reads is set, for every file and folder opened to read. Writing to a file is
// one event, when it is opened. hook runs before the operation returns, on the
// caller's goroutine. nil turns it off.
func (s *System) SetAudit(hook func(Event), reads bool) {
	if hook == nil {
		s.audit.Store(nil)
		return
	}
	s.audit.Store(&auditor{hook, reads})
}

// WithRefusalHook returns a view that also tells hook of each of its refusals.
// Events can name entries that are invisible to the user.
func (v *FS) WithRefusalHook(hook func(Event)) *FS {
	derived := *v
	derived.onRefusal = hook
	if earlier := v.onRefusal; earlier != nil {
		derived.onRefusal = func(e Event) { earlier(e); hook(e) }
	}
	return &derived
}

func (c *call) watched() bool { return c.audit != nil || c.view.onRefusal != nil }

func (c *call) event(req engine.Request) Event {
	e := Event{Time: time.Now(), User: c.view.session.user, Op: "stat", Path: req.Path, Target: req.Target}
	if c.view.pid != nil {
		e.PID = c.view.pid()
	}
	if req.Op != stat {
		e.Op = req.Op.String()
	}
	if req.HardLinkTo != "" {
		e.Path, e.Target = req.HardLinkTo, req.Path
	}
	return e
}

// noteAllowed takes the reason from the policy, unless one is given.
func (c *call) noteAllowed(req engine.Request, reason string) {
	if c.audit == nil || !c.audit.reads && !changes(req.Op) {
		return
	}
	e := c.event(req)
	if e.Allowed, e.Reason = true, reason; reason == "" {
		var lines []string
		for _, r := range c.decide(req).Reasons {
			lines = append(lines, r.String())
		}
		e.Reason = strings.Join(lines, "\n")
	}
	c.events = append(c.events, e)
}

// noteRefused drops the steps allowed so far: a refused call takes none of them.
func (c *call) noteRefused(req engine.Request, decision policy.Decision, errno syscall.Errno) {
	e := c.event(req)
	e.Reason, e.Error = decision.String(), errno.Error()
	c.events = append(c.events[:0], e)
	c.refused = decision
}

func (c *call) publish(err error) {
	for _, e := range c.events {
		if e.Allowed && err != nil {
			e.Error = err.Error()
		}
		if !e.Allowed && c.view.onRefusal != nil {
			c.view.onRefusal(e)
		}
		if c.audit != nil {
			c.audit.hook(e)
		}
	}
	c.events = nil
}
