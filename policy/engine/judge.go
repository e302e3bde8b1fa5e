package engine

import (
	"slices"
	"time"

	"github.com/fencefs/fencefs/policy"
)

// judge gathers the findings about one request.
type judge struct {
	*Subject
	now     time.Time
	explain bool
	refused bool
	reasons []policy.Reason
}

// need requires a right at a place.
func (j *judge) need(right policy.Rights, at place) verdict {
	v := j.evaluate(&at, j.now, right)
	j.refused = j.refused || !v.held.Has(right)
	if j.explain {
		j.reasons = append(j.reasons, j.reason(right, at, v))
	}
	return v
}

// rightsAt evaluates without requiring anything.
func (j *judge) rightsAt(at place) verdict { return j.evaluate(&at, j.now, 0) }

// refuse records that the operation breaks a rule that no right can lift.
func (j *judge) refuse(at place, text string) {
	j.refused = true
	if j.explain {
		j.reasons = append(j.reasons, policy.Reason{Path: at.path, By: "operation", Text: text})
	}
}

// refuseDenied refuses if a deny of any of rights applies at the place, and
// names that rule. lead says why it matters.
func (j *judge) refuseDenied(rights policy.Rights, at place, lead string) {
	if rights == 0 {
		return
	}
	j.refused = true
	if j.explain {
		right := firstRight(rights)
		v := verdict{cause: cause{kind: ruleDenies, rule: j.denyingRule(right, at)}}
		reason := j.reason(right, at, v)
		reason.Text = lead + ": " + reason.Text
		j.reasons = append(j.reasons, reason)
	}
}

func (j *judge) denyingRule(right policy.Rights, at place) *rule {
	return j.evaluate(&at, j.now, right).cause.rule
}

// eachInside runs check on the entries inside a folder until one is refused.
// It keeps the reasons for that one alone, and hides its name unless the user
// could find it by listing. It returns how many entries it saw.
func (j *judge) eachInside(req *Request, folder place, check func(j *judge, e Entry, at place)) int {
	if j.refused {
		return 0
	}
	if req.Inside == nil {
		j.refuse(folder, "the answer depends on what is inside, which was not given")
		return 0
	}
	inner, count := &judge{Subject: j.Subject, now: j.now}, 0
	explain := j.explain
	req.Inside(func(e Entry) bool {
		count++
		at := inner.place(folder.path+"/"+e.Path, e.Folder)
		if check(inner, e, at); inner.refused && explain {
			inner.explain, inner.refused = true, false
			check(inner, e, at)
			inner.keepRefusals(at, folder)
		}
		return !inner.refused
	})
	j.refused, j.reasons = inner.refused, append(j.reasons, inner.reasons...)
	return count
}

func (j *judge) keepRefusals(at, folder place) {
	j.reasons = slices.DeleteFunc(j.reasons, func(r policy.Reason) bool { return r.Allowed })
	if !j.listedBelow(at, folder) {
		for i := range j.reasons {
			j.reasons[i].Path = folder.path
			j.reasons[i].Text = "for a hidden entry inside: " + j.reasons[i].Text
		}
	}
}

func (j *judge) listedBelow(at, folder place) bool {
	for ; below(at.key, folder.key); at = at.container() {
		dir := at.container().path
		if shows := j.Listing(dir, j.now); shows == nil || !shows(at.path[len(dir)+1:], at.folder) {
			return false
		}
	}
	return at.key == folder.key
}
