package engine

import (
	"errors"
	"fmt"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

// The limits on a glob. Matching tries every way through its braces, and after
// each ** every way to share out the names of a path.
const (
	maxGlobBytes    = 1024
	maxGlobNames    = 64
	maxBraceDepth   = 16
	maxAlternatives = 1000
)

func checkGlobSize(written string) error {
	if len(written) > maxGlobBytes || strings.Count(written, "/") >= maxGlobNames {
		return fmt.Errorf("invalid glob %.60q...: it has more than %d bytes or %d names, the limit; split it into several", written, maxGlobBytes, maxGlobNames)
	}
	return nil
}

func checkNamePattern(pattern string) error {
	if err := checkGlobSize(pattern); err != nil {
		return err
	}
	err := checkSegment(pattern)
	if strings.Contains(pattern, "/") || strings.HasPrefix(pattern, "!") {
		err = errors.New("it is compared with a file's name alone; for paths and exceptions use a rule with match")
	}
	if err != nil {
		return fmt.Errorf("invalid glob %q: %w", pattern, err)
	}
	return nil
}

// checkSegment refuses what would silently match nothing, or take too long.
func checkSegment(segment string) error {
	switch {
	case segment == "" || segment == "." || segment == "..":
		return errors.New(`leave out empty, "." and ".." parts`)
	case strings.Contains(segment, "\x00"):
		return errors.New("no name holds a NUL; remove it")
	case strings.Contains(segment, "[:"):
		return errors.New("named classes are not supported; write a range such as [0-9]")
	case strings.Contains(segment, userVariable):
		return errors.New("{user} works only in mounts and upload_folder")
	case !doublestar.ValidatePattern(segment):
		return errors.New(`close each [ and { within one name, or write \[ for the character itself`)
	}
	return checkBraces(segment)
}

func checkBraces(segment string) error {
	// For each open brace: the ways through its finished alternatives, and through the current one.
	type ways struct{ finished, current int }
	open := []ways{{0, 1}}
	for segment != "" {
		atom := firstAtom(segment)
		switch last := &open[len(open)-1]; {
		case atom == "{":
			open = append(open, ways{0, 1})
		case len(open) == 1:
		case atom == ",":
			*last = ways{last.finished + last.current, 1}
		case atom == "}":
			open = open[:len(open)-1]
			open[len(open)-1].current *= last.finished + last.current
		case atom[0] == '[' && escapeBraceSigns(atom) != atom:
			// doublestar splits braces first, and would cut the class in two.
			return errors.New(`inside braces, put \ before a comma or a brace in [ ]`)
		}
		if len(open) > 1+maxBraceDepth || open[len(open)-1].current > maxAlternatives {
			return fmt.Errorf("its braces are nested more than %d deep or spell more than %d alternatives, the limit; split it into several", maxBraceDepth, maxAlternatives)
		}
		segment = segment[len(atom):]
	}
	return nil
}

// firstAtom returns a class, an escaped byte or one byte of a valid pattern.
func firstAtom(pattern string) string {
	switch pattern[0] {
	case '\\':
		return pattern[:2]
	case '[':
		start := 1
		if pattern[start] == '!' || pattern[start] == '^' {
			start++
		}
		end := start
		for ; end == start || pattern[end] != ']'; end++ {
			if pattern[end] == '\\' {
				end++
			}
		}
		return pattern[:end+1]
	}
	return pattern[:1]
}

// escapeBraceSigns makes a class fit to stand inside braces.
func escapeBraceSigns(class string) string {
	var b strings.Builder
	for i := 0; i < len(class); i++ {
		switch class[i] {
		case '\\':
			b.WriteByte('\\')
			i++
		case ',', '{', '}':
			b.WriteByte('\\')
		}
		b.WriteByte(class[i])
	}
	return b.String()
}
