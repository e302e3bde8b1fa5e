package engine

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/internal/wording"
)

// Admin reports whether the user is an administrator.
func (s *Subject) Admin() bool { return s.user.admin }

// ParseLevel returns the rights in a list of rights and levels, separated by commas.
func (p *Policy) ParseLevel(list string) (policy.Rights, error) {
	var set policy.Rights
	for name := range strings.SplitSeq(list, ",") {
		name = strings.TrimSpace(name)
		level, known := p.levels[strings.ToLower(name)]
		if set |= level | rightNamed(name); !known && rightNamed(name) == 0 {
			return 0, fmt.Errorf("unknown right or level %q%s", name, wording.Suggestion(name, append(sortedKeys(p.levels), wording.RightNames...)))
		}
	}
	return set, nil
}

// CheckWho returns an error unless a stored rule can be for who. With external,
// the policy need not name the user.
func (p *Policy) CheckWho(who string, external bool) error {
	if name, isUser := strings.CutPrefix(who, "user:"); isUser && name == policy.Guest {
		return errors.New(`write "guest" without "user:"`)
	} else if isUser && external && validName(name) {
		return nil
	}
	c := compiler{Policy: p}
	if c.holderCalled(who, nil); c.problems != nil {
		return errors.New(c.problems[0].Message)
	}
	return nil
}

// DecideRule judges storing row on the entry at path. share lets a user grant;
// administer lets them deny and stop too. Neither lets them give what they do not
// hold wherever and whenever the rule would apply.
func (s *Subject) DecideRule(row RuleRow, path string, folder bool, now time.Time) policy.Decision {
	j := judge{Subject: s, now: now, explain: true}
	switch at := s.place(path, folder); {
	case Within(path, Collections):
		j.refuse(at, "share a whole collection, or a file at its own path")
	case at.store == nil || at.key == at.store.root:
		j.refuse(at, "a storage's root cannot be shared; share a folder in it")
	case !at.store.Sharing:
		j.refuse(at, "sharing is off; set sharing = true on the storage")
	case row.Deny || row.Stop || j.rightsAt(at).held.Has(policy.Administer):
		j.need(policy.Administer, at)
	default:
		j.need(policy.Share, at)
	}
	if !j.refused && !row.Deny {
		j.holdThroughout(row, s.place(path, folder))
	}
	return policy.Decision{Allowed: !j.refused, Reasons: j.reasons}
}

// DecideAsset judges adding the file at path to a collection. That takes
// contribute on the file, and gives view on it for good.
func (s *Subject) DecideAsset(path string, now time.Time) policy.Decision {
	j, at := judge{Subject: s, now: now, explain: true}, s.place(path, false)
	if at.store == nil || !at.store.Sharing {
		j.refuse(at, "only files in a storage with sharing = true can be collected")
	}
	for right := range eachRight(OnFile(contributing)) {
		if !j.refused {
			j.need(right, at)
		}
	}
	if !j.refused {
		j.holdThroughout(RuleRow{Rights: OnFile(viewing)}, at)
	}
	return policy.Decision{Allowed: !j.refused, Reasons: j.reasons}
}

// DecideAssets judges storing row on a collection, as far as its files go: it gives
// view on each, so the user must hold that.
func (s *Subject) DecideAssets(row RuleRow, collection string, now time.Time) policy.Decision {
	j, folder := judge{Subject: s, now: now, explain: true}, Collections+"/"+collection
	row.Rights = OnFile(viewing)
	for _, name := range slices.Sorted(slices.Values(s.records.Assets(collection))) {
		_, file, _ := s.records.Asset(folder + "/" + name)
		at := s.place(file, false)
		if at.store == nil || !at.store.Sharing {
			continue
		}
		if j.holdThroughout(row, at); j.refused {
			reason := &j.reasons[0]
			if reason.Path = folder + "/" + name; !s.visible(at, now) {
				reason.Path, reason.Text = folder, "for a hidden entry inside: "+reason.Text
			}
			break
		}
	}
	return policy.Decision{Allowed: !j.refused, Reasons: j.reasons}
}

// holdThroughout tries every place and time at which the user's rights can change.
// A deny of share keeps an entry out of shares from above, and out of collections.
func (j *judge) holdThroughout(row RuleRow, top place) {
	start := j.now
	if row.ValidFrom.After(start) {
		start = row.ValidFrom
	}
	for _, at := range j.turningPoints(top, row.Applies) {
		at.giving = row.Rights
		times := append([]time.Time{start}, j.changesOver(at.key, start)...)
		slices.SortFunc(times, time.Time.Compare)
		for _, when := range times {
			v := j.evaluate(&at, when, 0)
			missing := row.Rights &^ v.held
			if row.Rights != 0 && !v.held.Has(policy.Administer) {
				missing |= v.denied & policy.Share
			}
			if missing == 0 || v.barred || !row.ValidUntil.IsZero() && !when.Before(row.ValidUntil) {
				continue
			}
			reason := j.reason(firstRight(missing), at, j.evaluate(&at, when, firstRight(missing)))
			if reason.Text = "nobody can give what they do not hold throughout: " + reason.Text; when.After(start) {
				reason.Hint = "it is theirs only until " + when.Format(time.RFC3339) + ", so give it no longer than that"
			}
			if reason.Path = at.path; at.key != top.key && !j.listedBelow(at, top) {
				reason.Path, reason.Text = top.path, "for a hidden entry inside: "+reason.Text
			}
			j.refused, j.reasons = true, append(j.reasons, reason)
			return
		}
	}
}

// turningPoints returns places that between them have every set of rights that the
// user can have where a rule of that scope on top applies. A glob is taken to
// match where that withholds a right.
func (j *judge) turningPoints(top place, scope policy.Scope) (places []place) {
	add := func(at place, aspects ...aspect) {
		for _, at.aspect = range aspects {
			at.doubting = true
			places = append(places, at)
		}
	}
	inside := func(path string, folder bool) {
		switch at := j.place(path, folder); {
		case scope == policy.Self && (folder || at.container().key != top.key):
		case folder:
			add(at, existing, someFile, someplace)
		default:
			add(at, existing)
		}
	}
	switch {
	case !top.folder:
		add(top, existing)
		return places
	case scope == policy.Self:
		add(top, existing, someFile)
	case scope == policy.Subfolders:
		add(top, someplace)
	default:
		add(top, existing, someFile, someplace)
	}
	for _, index := range j.rules {
		index.find(top.key).visitBelow(func(n *node) {
			inside(n.key, false)
			inside(n.key, true)
		})
	}
	if j.records != nil {
		j.records.anyBelow(top.path, []mark{{kind: markExtra}}, func(found spot) bool {
			inside(found.path, found.folder)
			return false
		})
	}
	return places
}

// changesOver returns the times after start at which one of the user's rules over key begins or ends.
func (s *Subject) changesOver(key string, start time.Time) (times []time.Time) {
	note := func(r *rule) {
		for _, change := range [...]time.Time{r.from, r.until} {
			if change.After(start) {
				times = append(times, change)
			}
		}
	}
	for r := range s.rulesOver(key) {
		note(r)
	}
	for _, r := range s.storedOver(key) {
		note(r)
	}
	return times
}
