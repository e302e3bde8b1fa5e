package vfs

import (
	"encoding/json"
	"io/fs"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

// Comment is a remark on a file or folder. It stays with its entry as [Metadata] does.
type Comment struct {
	ID      int64     `json:"id"`
	Author  string    `json:"author"`
	Created time.Time `json:"created"`
	Text    string    `json:"text"`
	// Edited and Editor tell of the latest edit, which need not be the author's.
	Edited time.Time `json:"edited,omitzero"`
	Editor string    `json:"editor,omitempty"`
}

const commentNote = "comment"

// commentValue is the value of a comment's note, and part of the catalog's format.
type commentValue struct {
	Text   string    `json:"text"`
	Edited time.Time `json:"edited,omitzero"`
	Editor string    `json:"editor,omitempty"`
}

func (value commentValue) storeIn(note *engine.NoteRow) ([]engine.Change, error) {
	if strings.TrimSpace(value.Text) == "" {
		return nil, invalid("the comment is empty; give it a text")
	}
	if err := checkText("comment", value.Text); err != nil {
		return nil, err
	}
	encoded, err := json.Marshal(value)
	note.Value = string(encoded)
	return []engine.Change{{Note: note}}, err
}

// Comments returns an entry's comments, oldest first. It needs readMetadata.
func (v *FS) Comments(name string) ([]Comment, error) {
	var notes []engine.NoteRow
	err := v.readNotes("comments", name, commentNote, func(_ *call, _ *entry, found []engine.NoteRow) { notes = found })
	if err != nil {
		return nil, err
	}
	comments := make([]Comment, len(notes))
	for i, note := range notes {
		var value commentValue
		if json.Unmarshal([]byte(note.Value), &value) != nil {
			return nil, &fs.PathError{Op: "comments", Path: name, Err: syscall.EIO}
		}
		comments[i] = Comment{note.ID, note.Author, note.Time, value.Text, value.Edited, value.Editor}
	}
	return comments, nil
}

// AddComment needs comment, and a user who is signed in.
func (v *FS) AddComment(name, text string) (Comment, error) {
	note := engine.NoteRow{Name: commentNote, Author: v.session.user}
	err := v.writeNotes("comment", name, func(c *call, e *entry) ([]engine.Change, error) {
		if err := c.permitNotes(e, policy.Comment); err != nil {
			return nil, err
		}
		if note.Author == policy.Guest {
			return nil, c.forbid(e.request(policy.Comment), syscall.EACCES, "a comment needs an author; sign in")
		}
		switch others, err := c.notesOn(e, commentNote); {
		case err != nil:
			return nil, err
		case len(others) >= maxComments:
			return nil, unfit(syscall.ENOSPC, "an entry can have %d comments; delete some", maxComments)
		}
		note.Time = c.now.UTC()
		return commentValue{Text: text}.storeIn(&note)
	})
	if err != nil {
		return Comment{}, err
	}
	return Comment{ID: note.ID, Author: note.Author, Created: note.Time, Text: text}, nil
}

// EditComment needs comment for the user's own comment, and moderate for another's.
func (v *FS) EditComment(name string, id int64, text string) error {
	return v.writeNotes("comment", name, func(c *call, e *entry) ([]engine.Change, error) {
		note, err := c.commentToChange(e, id)
		if err != nil {
			return nil, err
		}
		return commentValue{text, c.now.UTC(), v.session.user}.storeIn(note)
	})
}

// DeleteComment needs what EditComment needs.
func (v *FS) DeleteComment(name string, id int64) error {
	return v.writeNotes("comment", name, func(c *call, e *entry) ([]engine.Change, error) {
		note, err := c.commentToChange(e, id)
		return []engine.Change{{Delete: true, Note: note}}, err
	})
}

func (c *call) commentToChange(e *entry, id int64) (*engine.NoteRow, error) {
	if !e.exists {
		return nil, c.absent(e, e.request(policy.Comment))
	}
	notes, err := c.notesOn(e, commentNote)
	if err != nil {
		return nil, err
	}
	switch i := slices.IndexFunc(notes, func(note engine.NoteRow) bool { return note.ID == id }); {
	case i >= 0 && notes[i].Author == c.view.session.user:
		return &notes[i], c.permitNotes(e, policy.Comment)
	case i >= 0:
		return &notes[i], c.permitNotes(e, policy.Moderate)
	case !c.allows(e.request(policy.ReadMetadata)): // then a missing comment looks like another's
		err = c.permitNotes(e, policy.Moderate)
	}
	return nil, firstOf(err, unknown("it has no comment %d; list its comments for their IDs", id))
}
