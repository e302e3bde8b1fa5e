package engine

import (
	"slices"

	"github.com/fencefs/fencefs/policy"
)

// including returns the holders that everyone in h also counts as.
func (p *Policy) including(h *holder) []*holder {
	all := append(withAncestors([]*holder{h}), p.site)
	guests := withAncestors([]*holder{p.users[policy.Guest]})
	if h != p.site && !slices.Contains(guests, h) {
		all = append(all, p.signedIn)
	}
	return all
}

// shadow returns an earlier rule that helps to leave r nothing to decide, or nil if r can apply.
func (w *warner) shadow(r *rule) *rule {
	var last *rule
	for _, h := range r.who {
		open := r.allow | r.deny
		if r.stop {
			open = allRights
		}
		for _, wider := range w.including(h) {
			for n := wider.rules; n != nil && open != 0; n = n.toward(r.key) {
				for _, earlier := range n.rules {
					if earlier.index >= r.index || open == 0 {
						break
					}
					if taken := earlier.decides() & open; taken != 0 && earlier.covers(r) {
						open, last = open&^taken, earlier
					}
				}
			}
		}
		if open != 0 {
			return nil
		}
	}
	return last
}

func (r *rule) decides() policy.Rights {
	if r.stop {
		return allRights
	}
	return r.allow | r.deny
}

// covers reports whether r applies wherever and whenever other, at or below it, does.
func (r *rule) covers(other *rule) bool {
	same := r.key == other.key
	return (r.globs == nil || same && slices.Equal(r.globs, other.globs)) &&
		(r.scope == policy.All || same && r.scope == other.scope) &&
		!r.from.After(other.from) &&
		(r.until.IsZero() || !other.until.IsZero() && !r.until.Before(other.until))
}

// checkComponentRules finds rules behind one that matches everything for the same people.
func (w *warner) checkComponentRules() {
	catchAll := map[*holder]*componentRule{}
	for _, r := range w.componentRules {
		var first *componentRule
		for _, h := range r.who {
			first = nil
			for _, wider := range w.including(h) {
				if catchAll[wider] != nil {
					first = catchAll[wider]
				}
			}
			if first == nil {
				break
			}
		}
		if first != nil {
			w.warn(r.at(), "the rule can never apply to an object, because component %s matches everything first; move it up or remove it",
				ruleName(first.index, first.description))
		} else if r.component.String() == "^.*$" && r.instance.String() == "^.*$" {
			for _, h := range r.who {
				catchAll[h] = r
			}
		}
	}
}
