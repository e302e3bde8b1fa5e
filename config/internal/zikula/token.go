package zikula

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"
)

// token is one part of a pattern, with the *, +, ? or {n,m} after it.
type token struct {
	kind         kind
	text, repeat string
}

type kind int

const (
	narrow kind = iota // matches whole characters only
	wide               // matches any byte of a character outside ASCII, as . and [^a] do
	opening
	closing
	position // ^, $, \b and |
)

// isWhole reports whether the token takes at least one whole character.
func (t token) isWhole() bool { return t.kind == narrow && (t.repeat == "" || t.repeat == "+") }

const (
	punctuation = `[ -/:-@\[-\x60{-~]`
	named       = `\\[dws]|\[:[a-z]+:\]`
	// A member is printable ASCII. A range may not start at a named class, which PCRE refuses.
	member = `(?:` + named + `)|(?:\\` + punctuation + `|[ -,.-<>-Z^-~])(?:-(?:\\` + punctuation + `|[ -,.-<>-Z^-~]))?`
)

var (
	classToken  = regexp.MustCompile(`^\[\^?-?(?:` + member + `)*-?\]`)
	escapeToken = regexp.MustCompile(`^\\(?:[dwsDWSb]|` + punctuation + `)`)
	repeatToken = regexp.MustCompile(`^([*+?]|\{(?:0|[1-9]\d*)(?:,(?:0|[1-9]\d*)?)?\})\??`)
	// posixLike is a class that PCRE takes for a misplaced [:name:].
	posixLike = regexp.MustCompile(`^\[(:.*:|\..*\.)\]$`)
)

// tokenize takes a pattern that RE2 accepts. It drops the ? that makes a repeat
// lazy, which changes nothing about whether a pattern matches.
func tokenize(pattern string) ([]token, error) {
	var tokens []token
	for pattern != "" {
		t, err := firstToken(pattern)
		if err != nil {
			return nil, err
		}
		pattern = pattern[len(t.text):]
		if repeat := repeatToken.FindStringSubmatch(pattern); repeat != nil {
			if t.repeat, pattern = repeat[1], pattern[len(repeat[0]):]; t.kind == position || t.kind == opening {
				return nil, errDiffers(t.text + t.repeat)
			}
			if t.text[0] >= utf8.RuneSelf {
				return nil, fmt.Errorf("in %q Zikula repeats only the letter's last byte; write (%s)%s", t.text+t.repeat, t.text, t.repeat)
			}
		}
		tokens = append(tokens, t)
	}
	return tokens, nil
}

func firstToken(pattern string) (token, error) {
	_, size := utf8.DecodeRuneInString(pattern)
	t := token{text: pattern[:size]}
	switch t.text {
	case "=":
		return t, errors.New(`a bare = ends the pattern for Zikula, which then matches nothing; write \=, or remove the rule`)
	case "{", "*", "+", "?":
		return t, errDiffers(t.text)
	case ".":
		t.kind = wide
	case "^", "$", "|":
		t.kind = position
	case ")":
		t.kind = closing
	case "(":
		if t.kind = opening; strings.HasPrefix(pattern, "(?:") {
			t.text = "(?:"
		} else if strings.HasPrefix(pattern, "(?") {
			return t, errDiffers("(?")
		}
	case `\`:
		switch t.text = escapeToken.FindString(pattern); t.text {
		case "":
			return t, errDiffers(fmt.Sprintf("%.2s", pattern))
		case `\b`:
			t.kind = position
		case `\D`, `\W`, `\S`:
			t.kind = wide
		}
	case "[":
		t.text = classToken.FindString(pattern)
		if t.text == "" || t.text == "[]" || t.text == "[^]" || posixLike.MatchString(t.text) {
			return t, errors.New(`Zikula may read this [ ] in another way; list only ASCII in it, put \ before =, [, ] and -, and write (é|è) for other letters`) //nolint:staticcheck // a name
		}
		if t.text[1] == '^' {
			t.kind = wide
		}
	}
	return t, nil
}

func errDiffers(part string) error {
	return fmt.Errorf(`PCRE and RE2 may read %q in different ways; write the pattern without it, or put \ before a sign that stands for itself`, part)
}
