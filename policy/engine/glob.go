package engine

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/fencefs/fencefs/policy"
)

// glob is one line of a gitignore file.
type glob struct {
	pattern     string
	asWritten   string // the pattern with its accents in the form that was written
	anchored    bool   // has a slash, so it matches from the rule's path and not at any depth
	foldersOnly bool
	negated     bool
}

type globs []glob

func parseGlob(written string, fold policy.Fold) (glob, error) {
	if err := checkGlobSize(written); err != nil {
		return glob{}, err
	}
	var g glob
	pattern := written
	pattern, g.negated = strings.CutPrefix(pattern, "!")
	pattern, g.foldersOnly = strings.CutSuffix(pattern, "/")
	g.anchored = strings.Contains(pattern, "/")
	if strings.HasSuffix(pattern, "/**") {
		pattern += "/*" // what is inside, and not the folder itself
	}
	segments := strings.Split(strings.TrimPrefix(pattern, "/"), "/")
	inBoth := make([]string, len(segments))
	for i, segment := range segments {
		err := checkSegment(segment)
		if err == nil {
			err = checkSegment(foldName(fold, segment))
		}
		if err != nil {
			return glob{}, fmt.Errorf("invalid glob %q: %w", written, err)
		}
		if !foldsAccents(fold) {
			segment = inBothForms(segment)
		}
		inBoth[i], segments[i] = foldName(fold, segment), foldName(fold, segments[i])
	}
	g.pattern, g.asWritten = strings.Join(inBoth, "/"), strings.Join(segments, "/")
	return g, nil
}

// forWithholding and forGranting keep the other Unicode form only where it takes rights
// away. It is another name, and need not look the same: decomposed, 하* matches 한국.
func (gs globs) forWithholding() globs { return gs.writtenWhere(true) }
func (gs globs) forGranting() globs    { return gs.writtenWhere(false) }

func (gs globs) writtenWhere(negated bool) globs {
	gs = slices.Clone(gs)
	for i := range gs {
		if gs[i].negated == negated {
			gs[i].pattern = gs[i].asWritten
		}
	}
	return gs
}

// cover reports whether the globs select the entry at rel, or a folder above it.
// As in gitignore, the last glob that matches an entry counts, and nothing
// inside a selected folder can be taken out again.
func (gs globs) cover(rel string, folder bool) bool {
	for start := 0; start < len(rel); {
		end := len(rel)
		if i := strings.IndexByte(rel[start:], '/'); i >= 0 {
			end = start + i
		}
		if gs.selects(rel[:end], rel[start:end], folder || end < len(rel)) {
			return true
		}
		start = end + 1
	}
	return false
}

func (gs globs) selects(rel, name string, folder bool) bool {
	for i := len(gs) - 1; i >= 0; i-- {
		if g := &gs[i]; (folder || !g.foldersOnly) && g.matches(rel, name) {
			return !g.negated
		}
	}
	return false
}

// matches goes name by name, as leadsOn does, so that no class can match a slash.
func (g *glob) matches(rel, name string) bool {
	if !g.anchored {
		return matchName(g.pattern, name)
	}
	pattern := g.pattern
	// Most names fail here, so that ** need not try each folder of a deep path.
	if !matchName(pattern[strings.LastIndexByte(pattern, '/')+1:], name) {
		return false
	}
	var afterStars, skipped string // where to try again with ** taking one more name
	for rel != "" {
		segment, restOfPattern, _ := strings.Cut(pattern, "/")
		first, restOfRel, _ := strings.Cut(rel, "/")
		switch {
		case segment == "**":
			pattern, afterStars, skipped = restOfPattern, restOfPattern, rel
		case pattern != "" && matchName(segment, first):
			pattern, rel = restOfPattern, restOfRel
		case afterStars == "":
			return false
		default:
			_, skipped, _ = strings.Cut(skipped, "/")
			pattern, rel = afterStars, skipped
		}
	}
	return pattern == ""
}

// reachBelow reports whether the globs could select something below the folder at rel.
func (gs globs) reachBelow(rel string) bool {
	for _, g := range gs {
		if !g.negated && (!g.anchored || leadsOn(g.pattern, rel)) {
			return true
		}
	}
	return false
}

// leadsOn reports whether pattern matches the folders of rel with something to spare.
func leadsOn(pattern, rel string) bool {
	for rel != "" {
		var segment, name string
		segment, pattern, _ = strings.Cut(pattern, "/")
		name, rel, _ = strings.Cut(rel, "/")
		if segment == "**" {
			return true
		}
		if pattern == "" || !matchName(segment, name) {
			return false
		}
	}
	return true
}

// matchName matches one name. Once a name is used up, doublestar does not always
// see that the rest of a pattern can be empty, and a*{,.bak} would miss "a". A
// closing byte, which no name contains, keeps it from that point.
func matchName(pattern, name string) bool {
	if strings.Contains(pattern, "{") || strings.Contains(pattern, "***") {
		return doublestar.MatchUnvalidated(pattern+"\x00", name+"\x00")
	}
	return doublestar.MatchUnvalidated(pattern, name)
}

// awaiting returns the rests of the pattern that names inside the folder at rel could go on with.
func (g *glob) awaiting(rel string) []string {
	if !g.anchored {
		return []string{g.pattern}
	}
	rests := pastStars(nil, g.pattern)
	for name := range strings.FieldsFuncSeq(rel, func(r rune) bool { return r == '/' }) {
		var after []string
		for _, rest := range rests {
			if segment, further, _ := strings.Cut(rest, "/"); segment == "**" {
				after = pastStars(after, rest)
			} else if matchName(segment, name) {
				after = pastStars(after, further)
			}
		}
		rests = after
	}
	slices.Sort(rests)
	return rests
}

// pastStars adds a rest of a pattern, and what follows the ** that it starts with.
func pastStars(rests []string, rest string) []string {
	for starred := true; starred && rest != "" && !slices.Contains(rests, rest); {
		rests = append(rests, rest)
		rest, starred = strings.CutPrefix(rest, "**/")
	}
	return rests
}
