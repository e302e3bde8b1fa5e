package zikula

import (
	"errors"
	"fmt"
	"regexp"
	"regexp/syntax"
	"strings"
	"unicode"
)

// Zikula matches bytes with PCRE, and fencefs matches characters with RE2. A
// pattern is taken only if it is made of parts that are known to mean the same.

const (
	anything = ".*"
	// maxPatternBytes is well above the 255 characters that Zikula stores.
	maxPatternBytes = 4096
)

// spoilt is what a spreadsheet makes of 1:2:3, or of a cell that it takes for a formula.
var spoilt = regexp.MustCompile(`^(\d+:\d+(:\d+)? [AP]M|0\d:\d\d(:\d\d)?|\d+:0\d(:\d\d)?|\d+:\d\d:0\d|#NAME\?|#VALUE!|#REF!)$`)

// prepared fills the empty parts of a pattern, as Zikula and a component rule do.
func prepared(pattern string) string {
	if strings.HasPrefix(pattern, ":") {
		pattern = anything + pattern
	}
	if pattern = strings.ReplaceAll(pattern, "::", ":.*:"); strings.HasSuffix(pattern, ":") {
		pattern += anything
	}
	return pattern
}

// translate returns a pattern for a component rule that matches what written did.
func translate(written string) (string, error) {
	switch {
	case len(written) > maxPatternBytes:
		return "", fmt.Errorf("longer than %d bytes, the limit for a pattern; check that the columns are in place", maxPatternBytes)
	case strings.TrimSpace(written) != written || strings.ContainsFunc(written, unicode.IsControl):
		return "", errors.New("there is a space at one end, or a control character; remove it, or write [ ] for a space that is meant")
	case spoilt.MatchString(written):
		return "", errors.New("a spreadsheet seems to have changed this cell; export the table again, or put the pattern in ( ) if it is right")
	}
	if _, err := regexp.Compile(prepared(written)); err != nil {
		if fault, ok := errors.AsType[*syntax.Error](err); ok {
			err = fmt.Errorf("%s in %.40q", fault.Code, fault.Expr)
		}
		return "", fmt.Errorf("%w; rewrite it in RE2 syntax, which has no look-around or back-references (a rule before it can make an exception)", err)
	}
	tokens, err := tokenize(written)
	if err != nil {
		return "", err
	}
	return byCharacter(tokens)
}

// translateUnanchored is for an instance in Zikula 3, which may start anywhere.
// Zikula still anchors it to tell whether the rule is for all instances.
func translateUnanchored(written string) (string, error) {
	pattern, err := translate(anything + written)
	if err == nil && forAllInstances(pattern) != forAllInstances(written) {
		err = errors.New("Zikula 3 lets this match the end of an instance, and here that would make it a rule for all instances; start it with ^ or .*") //nolint:staticcheck // a name
	}
	return pattern, err
}

func forAllInstances(pattern string) bool {
	compiled, err := regexp.Compile("^" + prepared(pattern) + "$")
	return err == nil && (compiled.MatchString("::") || compiled.MatchString(""))
}

// byCharacter joins the tokens so that they count characters as PCRE counted
// bytes. What matches part of a character must not be asked for twice in a row,
// since PCRE finds both in one é.
func byCharacter(tokens []token) (string, error) {
	var b strings.Builder
	counted, depth := false, 0
	for i, t := range tokens {
		text := t.text
		switch {
		case t.kind == opening:
			depth++
		case t.kind == closing && counted && strings.HasPrefix(t.repeat, "{"):
			return "", errBytes(t)
		case t.kind == closing:
			depth--
		case t.isWhole() && depth == 0:
			counted = false
		case t.kind != wide || t.repeat == "*":
		case counted:
			return "", errBytes(t)
		case t.repeat == "+":
			counted = true
		default:
			before, after := besideAt(tokens, i-1), besideAt(tokens, i+1)
			if t.repeat != "" && t.repeat != "?" || before == unknown || after == unknown {
				return "", errBytes(t)
			}
			if counted = before != edge || after != edge; !counted {
				if text = asciiOnly(t.text); text == "" {
					return "", errBytes(t)
				}
			}
		}
		b.WriteString(text + t.repeat)
	}
	return b.String(), nil
}

func errBytes(t token) error {
	return fmt.Errorf(`Zikula counts bytes at %q and fencefs characters, which differs for accented letters; name the characters, as in [0-9a-z], or write \. for a dot`, t.text+t.repeat) //nolint:staticcheck // a name
}

// beside is what stands next to a token.
type beside int

const (
	unknown beside = iota
	edge           // of a character, or of the text
	slack          // .*, which takes the rest of a character
)

func besideAt(tokens []token, i int) beside {
	switch {
	case i < 0 || i == len(tokens) || tokens[i].isWhole():
		return edge
	case tokens[i].text+tokens[i].repeat == anything:
		return slack
	}
	return unknown
}

// asciiOnly narrows a wide token to the characters of one byte, or returns "".
func asciiOnly(text string) string {
	const notWide = "[^[:^ascii:]"
	switch {
	case text == ".":
		return "[[:ascii:]]"
	case text[0] == '\\':
		return notWide + strings.ToLower(text) + "]"
	case strings.HasPrefix(text, "[^") && text[2] != ']' && text[2] != '-':
		return notWide + text[2:]
	}
	return ""
}
