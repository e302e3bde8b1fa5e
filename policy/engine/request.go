package engine

import (
	"iter"
	"time"

	"github.com/fencefs/fencefs/policy"
)

// Request is an operation to be judged, with the facts that the storage supplies.
type Request struct {
	// Op is one right, and stands for the whole operation of that name with all
	// that it needs. Rename and move are told apart by Target, whichever is named.
	Op policy.Rights
	// Path is the entry acted on. When adding, it is the new entry.
	Path string
	// Target is the new path in a copy, move or rename.
	Target string
	// Folder tells what Path is, where Op applies to both files and folders.
	Folder bool
	// Replaces tells that an entry already stands where the new one will.
	Replaces bool
	// Created judges Path as it will be once the user has created it.
	Created bool
	// LinksTo is where the new entry will lead, if it is a symbolic link.
	LinksTo string
	// HardLinkTo is the existing file, if addFile makes a hard link.
	HardLinkTo string
	// Inside yields all that lies below Path. It is run at most once, and only if
	// the answer depends on it; if it does and Inside is nil, the answer is no.
	Inside iter.Seq[Entry]
	// At is the time of the request.
	At time.Time
}

// Entry is something inside a folder that is copied, moved or deleted.
type Entry struct {
	// Path is relative to that folder.
	Path   string
	Folder bool
	// LinksTo is where its copy will lead, if it is a symbolic link that is made anew.
	LinksTo string
}

// Allows reports whether the user may do what req asks. It is [Subject.Decide]
// without the reasons.
func (s *Subject) Allows(req Request) bool {
	j := judge{Subject: s, now: req.At}
	return j.run(&req)
}

// Decide returns the verdict on req and the reason for each thing it needs.
func (s *Subject) Decide(req Request) policy.Decision {
	j := judge{Subject: s, now: req.At, explain: true}
	allowed := j.run(&req)
	return policy.Decision{Allowed: allowed, Reasons: j.reasons}
}
