package policy

import (
	"slices"
	"strconv"
	"strings"
)

// Source is a place in a configuration file. The zero Source is unknown.
type Source struct {
	File string `json:"file,omitempty"`
	Line int    `json:"line,omitempty"`
}

// String returns FILE:LINE, or as much of it as is known.
func (s Source) String() string {
	if s.Line == 0 {
		return s.File
	}
	return s.File + ":" + strconv.Itoa(s.Line)
}

// Problem is one error in a Spec, or one warning about it.
type Problem struct {
	Source
	// Key is the TOML key concerned, such as groups.editors.mounts or rules[3].deny.
	// Rules count from 1.
	Key     string `json:"key,omitempty"`
	Message string `json:"message"`
}

// String returns the problem as FILE:LINE: KEY: MESSAGE.
func (p Problem) String() string {
	parts := []string{p.Source.String(), p.Key, p.Message}
	return strings.Join(slices.DeleteFunc(parts, func(s string) bool { return s == "" }), ": ")
}

// Problems is the error for a Spec that cannot be used.
type Problems []Problem

// Error returns one line for each problem.
func (ps Problems) Error() string {
	lines := make([]string, len(ps))
	for i, p := range ps {
		lines[i] = p.String()
	}
	return strings.Join(lines, "\n")
}
