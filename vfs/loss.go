package vfs

import "github.com/fencefs/fencefs/policy/engine"

// Why a version was kept.
const (
	causeWrite   = "write"
	causeReplace = "replace"
	causeDelete  = "delete"
)

// loss is a file whose content an operation is about to destroy.
type loss struct {
	file  *entry
	cause string
	// unlinked tells that the file is about to lose its name, so that the version
	// can be the file itself and not a copy.
	unlinked bool
}

func (c *call) versioned(p string) bool {
	count, _ := c.policy.Retention(engine.StorageName(p))
	return count > 0
}

// worthKeeping is false for a scratch file, unless someone else has written to it.
func (c *call) worthKeeping(e *entry) (bool, error) {
	if !e.exists || !e.info.Mode.IsRegular() || !c.versioned(e.path) {
		return false, nil
	}
	if claim := c.validClaim(e); claim == nil || claim.kind != scratchFile && !claim.kept.Load() {
		return true, nil
	}
	h, err := c.historyOf(e)
	return h != nil, err
}

// lossesOf returns what a copy, move or rename destroys: the file that it
// replaces, and the source if that leaves its versions behind.
func (c *call) lossesOf(t *transfer, moving bool) []loss {
	var losses []loss
	if c.replacesFile(t) {
		losses = append(losses, loss{&t.to, causeReplace, true})
	}
	if moving && (c.keepsRecords(t) || !c.versioned(t.to.path)) {
		losses = append(losses, c.lossesIn(&t.inside, false)...) // the source may live on
	}
	return losses
}

// lossesIn returns the files of a tree that is about to go.
func (c *call) lossesIn(t *tree, unlinked bool) []loss {
	if !c.versioned(t.top.path) {
		return nil
	}
	losses := []loss{{t.top, causeDelete, unlinked}}
	for _, m := range t.members {
		e := c.place(t.top.path + "/" + m.relative)
		e.exists, e.info = true, m.info
		losses = append(losses, loss{&e, causeDelete, unlinked})
	}
	return losses
}
