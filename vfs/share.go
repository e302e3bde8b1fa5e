package vfs

import (
	"cmp"
	"fmt"
	"io/fs"
	"strings"
	"syscall"
	"time"
	"unicode/utf8"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
	"github.com/fencefs/fencefs/vfs/internal/ledger"
)

// Share is a rule that a user stores on a file, folder or collection. It follows
// its entry through renames and moves, and goes when that is deleted.
type Share struct {
	// ID, Rights and Author are set by the system.
	ID   int64  `json:"id"`
	Path string `json:"path"`
	// Who is user:NAME, group:NAME, everyone, signed-in, guest or owner.
	Who string `json:"who"`
	// Level lists levels and rights, separated by commas. Rights is what it meant
	// when it was stored: a level that grows later does not widen the share.
	Level  string        `json:"level"`
	Rights policy.Rights `json:"rights"`
	// Deny withholds the rights instead. Stop is go_on = false. Both need administer.
	Deny        bool         `json:"deny"`
	Stop        bool         `json:"stop"`
	Applies     policy.Scope `json:"applies"`
	ValidFrom   time.Time    `json:"valid_from,omitzero"`
	ValidUntil  time.Time    `json:"valid_until,omitzero"`
	Description string       `json:"description"`
	Author      string       `json:"author"`
	// External admits a user whom only the embedding program knows. It is not stored.
	External bool `json:"-"`
}

const maxShareText = 1000

// inputError names what is wrong with a caller's input.
type inputError struct {
	text string
	kind error
}

func (e *inputError) Error() string        { return e.text }
func (e *inputError) Is(target error) bool { return target == e.kind }

func invalid(format string, args ...any) error {
	return &inputError{fmt.Sprintf(format, args...), fs.ErrInvalid}
}

func unknown(format string, args ...any) error {
	return &inputError{fmt.Sprintf(format, args...), fs.ErrNotExist}
}

// manage runs an operation on the records, with no other change under way.
func (v *FS) manage(op, name string, act func(c *call) error) error {
	c := v.begin()
	err := invalid("there is no catalog; set sharing = true, or owners, on a storage")
	if c.ledger != nil {
		if err = c.enterLedger(); err == nil {
			err = act(&c)
		}
	}
	return c.end(op, name, err)
}

func (c *call) commit(changes ...engine.Change) error {
	if c.ledger.Commit(changes, ledger.Durable) != nil {
		return syscall.EIO
	}
	return nil
}

// abide is permit for a decision that has been made. what describes the change.
func (c *call) abide(req engine.Request, decision policy.Decision, what string) error {
	if !decision.Allowed {
		c.noteRefused(req, decision, syscall.EACCES)
		return syscall.EACCES
	}
	c.noteAllowed(req, what)
	return nil
}

func sharing(path string) engine.Request { return engine.Request{Op: policy.Share, Path: path} }

func summary(verb string, row *engine.RuleRow) string {
	return fmt.Sprintf("share %d %s: %q for %q, deny %t, stop %t", row.ID, verb, row.Level, row.Who, row.Deny, row.Stop)
}

// AddShare stores a share on s.Path, which may be /@collections/NAME. It needs
// share there, and gives nothing that the user does not hold wherever and
// whenever it applies. A deny is read before all stored rules, and any other
// share after them.
func (v *FS) AddShare(s Share) (stored Share, err error) {
	err = v.manage("share", s.Path, func(c *call) error {
		e, err := c.findVisible(s.Path, follow)
		if err != nil {
			return err
		}
		placed := engine.PlacedRule{Path: e.path, Folder: e.isFolder()}
		placed.ID, placed.Author = c.records.NewID(), v.session.user
		first, last := c.records.Ends()
		if placed.Position = last; s.Deny && !s.Stop {
			placed.Position = first
		}
		if err := c.judgeShare(&placed, s, "added"); err != nil {
			return err
		}
		var changes []engine.Change
		if placed.On == 0 {
			var on engine.EntryRow
			on, changes = c.records.PlanEntry(e.path, e.isFolder(), "")
			placed.On = on.ID
		}
		stored = v.share(placed)
		return c.commit(append(changes, engine.Change{Rule: &placed.RuleRow})...)
	})
	if err != nil {
		return Share{}, err
	}
	return stored, nil
}

// judgeShare fills in a rule from what the caller asks for, if the user may store that.
func (c *call) judgeShare(placed *engine.PlacedRule, s Share, verb string) error {
	rights, err := c.checkShare(s, s.External || s.Who == placed.Who)
	if err != nil {
		return err
	}
	if !placed.Folder && s.Applies == policy.Subfolders {
		return invalid("a file has no subfolders; leave applies out")
	}
	// A deny keeps its folder rights, since any right left would keep the file visible.
	if !placed.Folder && (!s.Deny || engine.OnFile(rights) == 0) {
		rights = engine.OnFile(rights)
	}
	if rights == 0 && !s.Stop {
		return invalid("%q has no right that means anything here; name a level such as view", s.Level)
	}
	row := &placed.RuleRow
	row.Who, row.Level, row.Rights, row.Deny, row.Stop = s.Who, s.Level, rights, s.Deny, s.Stop
	row.Applies, row.Description = cmp.Or(s.Applies, policy.All), s.Description
	row.ValidFrom, row.ValidUntil = s.ValidFrom.UTC(), s.ValidUntil.UTC()
	if name, ok := collectionAt(placed.Path); ok {
		return c.judgeCollectionShare(name, row, verb)
	}
	return c.abide(sharing(placed.Path), c.subject.DecideRule(*row, placed.Path, placed.Folder, c.now), summary(verb, row))
}

func (c *call) checkShare(s Share, external bool) (policy.Rights, error) {
	switch {
	case len(s.Description) > maxShareText || len(s.Level) > maxShareText || len(s.Who) > maxShareText:
		return 0, invalid("a share's description, level and who can have %d bytes each; shorten them", maxShareText)
	case !utf8.ValidString(s.Description) || strings.ContainsRune(s.Description, 0):
		return 0, invalid("the description is not text; write it in UTF-8")
	case s.Applies != "" && s.Applies != policy.All && s.Applies != policy.Self && s.Applies != policy.Subfolders:
		return 0, invalid("a share cannot apply to %q; use all, self or subfolders", s.Applies)
	case !plausible(s.ValidFrom) || !plausible(s.ValidUntil):
		return 0, invalid("a share's dates must lie between the years 1970 and 2200; leave one out for no bound")
	case !s.ValidUntil.IsZero() && !s.ValidUntil.After(s.ValidFrom):
		return 0, invalid("the share would end before it begins; give it a later end")
	}
	rights, err := c.policy.ParseLevel(s.Level)
	if err = firstOf(c.policy.CheckWho(s.Who, external), err); err != nil {
		return 0, invalid("%v", err)
	}
	return rights, nil
}

func plausible(t time.Time) bool { return t.IsZero() || t.Unix() > 0 && t.Year() <= 2200 }

func (v *FS) share(p engine.PlacedRule) Share {
	return Share{
		ID: p.ID, Path: v.relative(p.Path), Who: p.Who, Level: p.Level, Rights: p.Rights, Deny: p.Deny, Stop: p.Stop,
		Applies: p.Applies, ValidFrom: p.ValidFrom, ValidUntil: p.ValidUntil, Description: p.Description, Author: p.Author,
	}
}
