package tsconfig

import (
	"errors"
	"fmt"
	"strings"
)

const (
	maxBytes = 1 << 20
	maxDepth = 64
	// blank is what PHP's trim removes. A no-break space is not among it.
	blank = " \t\r\n\v\x00"
)

var errTooDeep = fmt.Errorf("keys are nested more than %d deep; look for a missing }", maxDepth)

// Script is one parsed text.
type Script struct {
	// Remarks tell of lines that TYPO3 does not read as they were probably meant.
	Remarks    []Remark
	statements []statement
}

// Remark is something to say about a line. As an error, it is why the line is refused.
// It does not repeat the line, which can hold a secret.
type Remark struct {
	Script  *Script
	Line    int
	Message string
}

func (r Remark) Error() string { return fmt.Sprintf("line %d: %s", r.Line, r.Message) }

type action uint8

const (
	assign action = iota
	enter
	leave
	unset
	duplicate
	include
)

type statement struct {
	action   action
	line     int
	key      []string // from the enclosing block
	value    string
	source   []string
	relative bool // source starts at the enclosing block
	included []*Script
}

// Importer returns the scripts that an @import of name stands for.
type Importer func(name string) ([]*Script, error)

type parser struct {
	*Script
	importer  Importer
	line      int
	depths    []int // of the keys of the open blocks, from the root
	inComment int   // the line that opened it
}

// Parse reads a text. Its error is a [Remark].
func Parse(text string, importer Importer) (*Script, error) {
	p := &parser{Script: &Script{}, importer: importer}
	if len(text) > maxBytes {
		return nil, Remark{Line: 1, Message: fmt.Sprintf("the TSconfig is larger than %d MiB; check that it is the right text", maxBytes>>20)}
	}
	for line := range strings.Lines(text) {
		p.line++
		if err := p.read(strings.Trim(line, blank)); err != nil {
			return nil, Remark{Line: p.line, Message: err.Error()}
		}
	}
	if p.inComment != 0 {
		p.line = p.inComment
		p.remark("this comment has no */, so TYPO3 ignores all that follows")
	}
	return p.Script, nil
}

func (p *parser) remark(message string) {
	const most = 20
	if len(p.Remarks) < most {
		p.Remarks = append(p.Remarks, Remark{p.Script, p.line, message})
	}
}

func (p *parser) add(s statement) {
	s.line = p.line
	p.statements = append(p.statements, s)
}

func (p *parser) read(line string) error {
	switch {
	case p.inComment != 0 || strings.HasPrefix(line, "/*"):
		p.comment(line)
	case strings.Contains(line, "\r"):
		return errors.New("a carriage return stands inside the line, and TYPO3 ends no line there; write a line feed")
	case line == "" || isComment(line):
	case line[0] == '[':
		return p.condition(line)
	case line[0] == '}':
		p.closeBlock()
		return p.trailing(line[1:])
	case strings.HasPrefix(line, "@import"):
		return p.include(line[len("@import"):])
	case strings.HasPrefix(line, "<INCLUDE_TYPOSCRIPT"):
		return errors.New("<INCLUDE_TYPOSCRIPT cannot be followed, and the file may take rights away; write its text, or an @import, in place of this line")
	default:
		return p.statement(line)
	}
	return nil
}

func isComment(text string) bool {
	return strings.HasPrefix(text, "#") || strings.HasPrefix(text, "//") || strings.HasPrefix(text, "/*")
}

func (p *parser) comment(line string) {
	if p.inComment == 0 {
		p.inComment = p.line
	}
	if _, after, closed := strings.Cut(line, "*/"); closed {
		p.inComment = 0
		p.ignore(after)
	}
}

// trailing takes what follows a complete statement on its line.
func (p *parser) trailing(text string) error {
	if text = strings.Trim(text, blank); strings.HasPrefix(text, "/*") && !strings.Contains(text, "*/") {
		return errors.New("whether /* starts a comment here depends on the version of TYPO3; put it on a line of its own")
	}
	p.ignore(text)
	return nil
}

func (p *parser) ignore(text string) {
	if text = strings.Trim(text, blank); text != "" && !isComment(text) {
		p.remark("TYPO3 ignores the end of this line, and so does the import; give each key and each } a line of its own")
	}
}

func (p *parser) condition(line string) error {
	if (strings.EqualFold(line, "[global]") || strings.EqualFold(line, "[end]")) && len(p.depths) == 0 {
		return nil
	}
	return errors.New("a [condition] cannot be decided here, and may take rights away; remove it, and keep only the lines that should always count")
}

func (p *parser) closeBlock() {
	if len(p.depths) > 0 {
		p.depths = p.depths[:len(p.depths)-1]
		p.add(statement{action: leave})
	}
}

func (p *parser) include(rest string) error {
	rest = strings.Trim(rest, blank)
	end := strings.IndexAny(rest[min(1, len(rest)):], `'"`)
	switch {
	case end < 1 || rest[0] != '\'' && rest[0] != '"':
		return errors.New("@import needs a file's name in quotes")
	case len(p.depths) > 0:
		return errors.New("what an @import inside a block does depends on the version of TYPO3; move it out of the block")
	}
	scripts, err := p.importer(rest[1 : 1+end])
	if err != nil {
		return err
	}
	p.add(statement{action: include, included: scripts})
	return p.trailing(rest[2+end:])
}

func (p *parser) statement(line string) error {
	written, rest := cutKey(line)
	if strings.IndexAny(rest, "={<>(") != 0 && !strings.HasPrefix(rest, ":=") {
		p.remark("TYPO3 ignores this line, and so does the import; a key needs =, {, < or > after it, on the same line")
		if strings.HasPrefix(rest, "/*") {
			return p.trailing(rest)
		}
		return nil
	}
	key, err := splitKey(written)
	if err != nil {
		return err
	}
	depth := len(key)
	if len(p.depths) > 0 {
		depth += p.depths[len(p.depths)-1]
	}
	if depth > maxDepth {
		return errTooDeep
	}
	after := strings.Trim(rest[1:], blank)
	switch {
	case rest[0] == '(':
		return errors.New("a value in ( ) is not supported, and may take rights away; write KEY = VALUE, or remove it")
	case rest[0] == ':' || strings.HasPrefix(rest, "=<"):
		return fmt.Errorf("the operator %s is not supported, and may take rights away; write the value that results, or remove the line", rest[:2])
	case rest[0] == '=':
		p.add(statement{action: assign, key: key, value: after})
		return nil
	case rest[0] == '<':
		return p.duplicate(key, after)
	case rest[0] == '>':
		p.add(statement{action: unset, key: key})
	default:
		p.add(statement{action: enter, key: key})
		p.depths = append(p.depths, depth)
		if inner, empty := strings.CutPrefix(after, "}"); empty {
			p.closeBlock()
			after = inner
		}
	}
	return p.trailing(after)
}

func (p *parser) duplicate(key []string, text string) error {
	if text == "" || isComment(text) {
		return errors.New("the key to copy from is missing after <")
	}
	text, relative := strings.CutPrefix(text, ".")
	written, rest := cutKey(text)
	source, err := splitKey(written)
	if err != nil {
		return err
	}
	p.add(statement{action: duplicate, key: key, source: source, relative: relative})
	return p.trailing(rest)
}

// cutKey splits text after its key. The first character belongs to the key, whatever it is.
func cutKey(text string) (key, rest string) {
	for i := 1; i < len(text); i++ {
		if strings.IndexByte(" \t=<>{(", text[i]) >= 0 || strings.HasPrefix(text[i:], ":=") {
			return text[:i], strings.Trim(text[i:], blank)
		}
	}
	return text, ""
}

// splitKey cuts at each dot that no backslash escapes, and drops empty parts.
func splitKey(written string) ([]string, error) {
	const escapedDot = "\x00" // no key has one
	for _, r := range written {
		if r <= ' ' || r > '~' {
			return nil, fmt.Errorf("a key has the character %#U, which is not printable ASCII; type the line again", r)
		}
	}
	var key []string
	for part := range strings.FieldsFuncSeq(strings.ReplaceAll(written, `\.`, escapedDot), func(r rune) bool { return r == '.' }) {
		if key = append(key, strings.ReplaceAll(part, escapedDot, ".")); len(key) > maxDepth {
			return nil, errTooDeep
		}
	}
	if key == nil {
		return nil, errors.New("a key is empty; write its name")
	}
	return key, nil
}
