package engine

// maxNesting bounds a chain of groups in groups, or of levels in levels.
const maxNesting = 100

// tooDeep returns a name at which a chain of more than maxNesting starts. It goes
// no deeper than that itself, and leaves cycles to the caller.
func tooDeep(names []string, members func(name string) []string) (start string, found bool) {
	heights := make(map[string]int, len(names))
	var height func(name string, depth int) int
	height = func(name string, depth int) int {
		if known, seen := heights[name]; seen {
			return known
		}
		if depth > maxNesting {
			found = true
			return 0
		}
		heights[name] = 0
		highest := 0
		for _, member := range members(name) {
			highest = max(highest, height(member, depth+1))
		}
		heights[name] = highest + 1
		return highest + 1
	}
	for _, name := range names {
		if height(name, 1) > maxNesting || found {
			return name, true
		}
	}
	return "", false
}
