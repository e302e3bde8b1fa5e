package vfs

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

// DefaultScratchNames returns the globs for the temporary files of common tools.
func DefaultScratchNames() []string {
	return []string{
		".*.sw?", ".*.swpx", "4913", "*~", // vim
		"sed??????",
		".*.??????",          // rsync
		".~lock.*#", "*.tmp", // LibreOffice
		"*.lock", "tmp_obj_*", "tmp_pack_*", "tmp_idx_*", "tmp_rev_*", ".tmp-*", // git
		"*-journal", "*-wal", "*-shm", // SQLite
	}
}

// WithScratch returns a view with scratch files: a file that the view creates
// under one of names stays its to read, write and delete, and renaming it counts
// as adding or writing the target. So safe saves need no rename or delete right.
//
// names are globs for [path.Match]. nil means [DefaultScratchNames], and an empty
// list turns scratch files off.
func (v *FS) WithScratch(names []string) (*FS, error) {
	if names == nil {
		names = DefaultScratchNames()
	}
	for _, glob := range names {
		if _, err := path.Match(glob, ""); err != nil || glob == "" || strings.Contains(glob, "/") {
			return nil, fmt.Errorf("%q is not a glob for a file's name; write one such as \"*.tmp\", without slashes", glob)
		}
	}
	derived := *v
	derived.scratch = slices.Clone(names)
	return &derived, nil
}

type scratchNames []string

func (s scratchNames) match(p string) bool {
	name := path.Base(p)
	return slices.ContainsFunc(s, func(glob string) bool {
		matches, _ := path.Match(glob, name) // WithScratch checked the glob
		return matches
	})
}

// claimed returns why the user may do op to e without holding the right, or "".
func (c *call) claimed(e *entry, op policy.Rights) string {
	return c.excuse(c.validClaim(e), op)
}

func (c *call) excuse(claim *claim, op policy.Rights) string {
	switch {
	case claim == nil:
	case claim.kind == scratchFile && op&(policy.ReadFile|policy.WriteFile|policy.DeleteFile) != 0:
		return "it is the user's own scratch file"
	case claim.kind == backup && op == policy.DeleteFile && c.rewritten(claim.original):
		return "it is the backup of a file that the user has rewritten"
	}
	return ""
}

// creating reports whether the handle that made e is still open. Its mode and times
// can then be set by name, but only that handle writes it: a second open could be
// a rival uploader on the same view.
func (c *call) creating(e *entry) bool {
	claim := c.likelyClaim(e)
	return claim != nil && claim.kind == newFile
}

// rewritten reports whether a file that the user may write stands at p. Deleting
// the content that stood there before then comes to no more than writing it.
func (c *call) rewritten(p string) bool {
	e := c.look(p)
	return e.exists && e.info.Mode.IsRegular() && c.allows(e.request(policy.WriteFile))
}

// validClaim returns the claim on e, if e is still the file that was claimed and
// the user could still make it. A reload that takes that away ends the claim.
func (c *call) validClaim(e *entry) *claim {
	claim := c.likelyClaim(e)
	if claim != nil && claim.kind == scratchFile && !claim.pin.keepsItsName() {
		return nil
	}
	return claim
}

// likelyClaim is validClaim by the file's id alone, which costs no call on the storage.
// It must not decide what the user may do to a scratch file.
func (c *call) likelyClaim(e *entry) *claim {
	claim := c.claimOn(e.path)
	switch {
	case claim == nil || !e.exists || !claim.id.Is(e.info.ID):
		return nil
	case claim.kind != newFile && !c.view.scratch.match(e.path):
		return nil
	case claim.kind == backup && c.allows(engine.Request{Op: policy.WriteFolder, Path: path.Dir(e.path)}):
		return claim
	case c.allows(e.request(policy.AddFile)):
		return claim
	}
	return nil
}

func (c *call) scratchClaim(e *entry) *claim { return ifScratch(c.validClaim(e)) }

func ifScratch(claim *claim) *claim {
	if claim != nil && claim.kind == scratchFile {
		return claim
	}
	return nil
}

// scratchSave judges a rename that the user's rights refuse as the last step of a
// safe save. It returns why that is allowed, or what it lacks, or neither if the
// rename is no such step.
func (c *call) scratchSave(t *transfer, asRename engine.Request) (why string, lacks *engine.Request) {
	if t.to.hidden || t.to.exists && !t.to.info.Mode.IsRegular() || c.allows(asRename) || c.scratchClaim(&t.from) == nil {
		return "", nil
	}
	why, saving := "renaming one's scratch file counts as adding the target", t.to.request(policy.AddFile)
	if t.to.exists {
		why, saving = "renaming one's scratch file counts as writing the target", t.to.request(policy.WriteFile)
	}
	if !c.allows(saving) && c.scratchClaim(&t.to) == nil {
		return "", &saving
	}
	// A handle opened here would go on reading what others write to the target.
	if reading := t.to.readingOnceMade(); c.allows(t.from.request(policy.ReadFile)) && !c.allows(reading) {
		return "", &reading
	}
	return why, nil
}

// moveClaims keeps the claims true after a rename within one storage.
func (c *call) moveClaims(t *transfer) {
	moved := t.to
	moved.exists, moved.info = true, t.from.info
	wasScratch := ifScratch(c.likelyClaim(&t.from)) != nil
	// A real file that is saved over does not become scratch, whatever its name.
	ontoReal := t.to.exists && ifScratch(c.likelyClaim(&t.to)) == nil
	if wasScratch && !ontoReal && c.view.scratch.match(t.to.path) {
		c.view.session.claims.rename(c.policy.Key(t.from.path), c.policy.Key(t.to.path))
		return
	}
	c.dropClaims(&t.from)
	c.dropClaims(&t.to)
	if t.to.path == t.from.path+"~" && t.from.info.Mode.IsRegular() && c.view.scratch.match(t.to.path) &&
		c.allows(t.from.request(policy.WriteFile)) {
		c.claimScratch(&moved, backup, t.from.path)
	}
}
