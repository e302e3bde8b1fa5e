package vfs

import (
	"errors"
	"io/fs"
	"syscall"
	"time"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

// Check tells whether the user may do an operation, and why. It changes nothing
// and is not audited. op is one right, and stands for the operation of that name
// with all that it needs. To add, name is the new entry; to copy, move or rename,
// target is the new path, and otherwise "".
//
// It judges rights alone: an entry that is missing is judged as if it were there.
// The error is EINVAL for a wrong op or target, and EISDIR or ENOTDIR if op does
// not fit the entry. Reasons can name entries that are invisible to the user.
func (v *FS) Check(op policy.Rights, name, target string) (policy.Decision, error) {
	return v.CheckAt(time.Now(), op, name, target)
}

// CheckAt is Check for another time.
func (v *FS) CheckAt(at time.Time, op policy.Rights, name, target string) (policy.Decision, error) {
	c := v.begin()
	c.now, c.audit = at, &auditor{} // watched, so that a refusal on the way keeps its reason
	decision, err := c.check(op, name, target)
	switch {
	case errors.Is(err, syscall.EACCES) && c.refused.Reasons != nil:
		return c.refused, nil
	case err != nil:
		return policy.Decision{}, &fs.PathError{Op: "check", Path: name, Err: err}
	}
	return decision, nil
}

// CheckComponent tells whether the user has a level on one of the embedding
// program's own objects, by the component rules.
func (v *FS) CheckComponent(component, instance, level string) (policy.Decision, error) {
	return v.session.binding().subject.DecideComponent(component, instance, level)
}

const (
	copying  = policy.CopyFile | policy.CopyFolder
	moving   = policy.MoveFile | policy.MoveFolder | policy.RenameFile | policy.RenameFolder
	adding   = policy.AddFile | policy.AddFolder
	deleting = policy.DeleteFile | policy.DeleteFolder | policy.RecursiveDeleteFolder
)

func (c *call) check(op policy.Rights, name, target string) (policy.Decision, error) {
	if op == 0 || op&(op-1) != 0 || op > policy.Administer || engine.TakesTarget(op) != (target != "") {
		return policy.Decision{}, syscall.EINVAL
	}
	if target != "" {
		return c.checkTransfer(op, name, target)
	}
	e, err := c.find(name, op&(adding|deleting) == 0)
	req, inside := e.request(op), &tree{top: &e}
	switch {
	case err != nil:
		return policy.Decision{}, err
	case op&adding != 0:
		req.Replaces = e.exists && op == policy.AddFile && !e.isFolder()
	default:
		c.carry(&req, inside, "")
		if err = fits(op, &e); err == nil && op&deleting != 0 {
			err = c.keepRoot(&e, req)
		}
	}
	if e.hidden {
		return c.refusal(req), nil
	}
	decision := c.decide(req)
	if why := c.claimed(&e, op); !decision.Allowed && why != "" {
		decision = granted(e.path, why)
	}
	return decision, firstOf(err, inside.err)
}

func (c *call) checkTransfer(op policy.Rights, from, to string) (policy.Decision, error) {
	t, err := c.newTransfer(from, op&copying != 0, to)
	if err == nil {
		err = fits(op, &t.from)
	}
	if err != nil {
		return policy.Decision{}, err
	}
	req := c.copyRequest(t, engine.AppliesTo(op, true))
	if op&moving != 0 {
		if req, err = c.moveRequest(t, req.Folder); err == nil {
			err = c.keepRoot(&t.from, req)
		}
	}
	if err := firstOf(err, c.keepRoot(&t.to, req)); err != nil {
		return policy.Decision{}, err
	}
	if t.from.hidden || t.to.hidden {
		return c.refusal(req), nil
	}
	if op&moving != 0 {
		switch why, lacks := c.scratchSave(t, req); {
		case why != "":
			return granted(t.to.path, why), nil
		case lacks != nil:
			req = *lacks
		}
	}
	decision := c.decide(req)
	return decision, t.inside.err
}

func fits(op policy.Rights, e *entry) error {
	switch {
	case !e.exists || engine.AppliesTo(op, e.isFolder()):
		return nil
	case e.isFolder():
		return syscall.EISDIR
	}
	return syscall.ENOTDIR
}

func granted(path, why string) policy.Decision {
	return policy.Decision{Allowed: true, Reasons: []policy.Reason{{Path: path, Allowed: true, By: "operation", Text: why}}}
}
