package policy

import "time"

// Difference is something that one policy allows and another does not.
type Difference struct {
	// Who lists user:NAME and guest. It has signed-in for someone whom neither policy
	// names, and group:NAME for such a person in that one group.
	Who []string `json:"who,omitempty"`
	// Path and everything below it are concerned, but for Except. If there are Examples,
	// only entries like those are, and Except has examples too. A folder's ends in a slash.
	Path     string   `json:"path,omitempty"`
	Examples []string `json:"examples,omitempty"`
	Except   []string `json:"except,omitempty"`
	// If says what the catalog must hold for it to matter.
	If string `json:"if,omitempty"`
	// It holds while From <= now < Until. A zero time is no bound.
	From  time.Time `json:"from,omitzero"`
	Until time.Time `json:"until,omitzero"`

	Gains Rights `json:"gains,omitzero"`
	Loses Rights `json:"loses,omitzero"`
	// Lifted and Imposed are rights that neither policy gives, and only one denies. A deny
	// also stops moves, copies and recursive deletes that would get round it.
	Lifted  Rights `json:"lifted,omitzero"`
	Imposed Rights `json:"imposed,omitzero"`
	// Note tells of a difference that rights cannot express, or that was not worked out.
	Note string `json:"note,omitempty"`
}
