package policy

import (
	"strings"

	"github.com/fencefs/fencefs/policy/internal/wording"
)

// Decision is a verdict with its reasons. The zero Decision is a refusal.
type Decision struct {
	Allowed bool     `json:"allowed"`
	Reasons []Reason `json:"reasons"`
}

// Reason tells how one thing that an operation needs was decided.
type Reason struct {
	// Right is zero for a condition that is not a right.
	Right Rights `json:"right,omitempty"`
	// Path is where it was judged.
	Path    string `json:"path"`
	Allowed bool   `json:"allowed"`
	// By is the kind of thing that decided: storage, admin, mount, rule, share,
	// owner, collection, public, table or operation.
	By string `json:"by"`
	// Text names that thing, for people. Its wording may change.
	Text string `json:"text"`
	// Source is where that thing is written.
	Source
	// Hint says where a refused right could be granted.
	Hint string `json:"hint,omitempty"`
}

// String returns the reason as one line that is safe to print on a terminal.
func (r Reason) String() string {
	line := wording.Printable(r.Path)
	if r.Right != 0 {
		line = r.Right.String() + " on " + line
	}
	line += ": " + r.Text
	if source := r.Source.String(); source != "" {
		line += " (" + wording.Printable(source) + ")"
	}
	if r.Hint != "" {
		line += "; " + r.Hint
	}
	return line
}

// String returns "allowed", or "refused" with a line for each cause.
func (d Decision) String() string {
	if d.Allowed {
		return "allowed"
	}
	lines := []string{"refused"}
	for _, r := range d.Reasons {
		if !r.Allowed {
			lines = append(lines, r.String())
		}
	}
	if len(lines) == 2 {
		return strings.Join(lines, ": ")
	}
	return strings.Join(lines, "\n  ")
}
