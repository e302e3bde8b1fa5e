package main

import (
	"fmt"
	"strings"
	"time"
	"unicode"
)

// manPage is a page in the man(7) macros. Its methods take plain text, unless they say roff.
type manPage struct {
	name    string
	section int
	lines   []string
}

func newManPage(name string, section int, summary string) *manPage {
	p := &manPage{name: name, section: section}
	p.heading("Name")
	p.text(roff(name + " - " + strings.ToLower(summary[:1]) + summary[1:]))
	return p
}

// source turns hyphenation and justification off, which would break up paths and keys.
func (p *manPage) source(date time.Time) []byte {
	return fmt.Appendf(nil, ".TH %s %d %s fencefs\n.nr HY 0\n.nh\n.ds AD l\n.ad l\n%s\n",
		roff(strings.ToUpper(p.name)), p.section, date.UTC().Format(time.DateOnly), strings.Join(p.lines, "\n"))
}

// Unescaped, some of these are set as typographic signs, which a shell does not take.
var roffEscapes = map[rune]string{'\\': `\e`, '-': `\-`, '\'': `\(aq`, '`': `\(ga`, '"': `\(dq`, '~': `\(ti`, '^': `\(ha`}

func roff(text string) string {
	var b strings.Builder
	for _, r := range text {
		if escape, special := roffEscapes[r]; special {
			b.WriteString(escape)
		} else if r > unicode.MaxASCII {
			fmt.Fprintf(&b, `\[u%04X]`, r)
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

func bold(text string) string { return `\fB` + roff(text) + `\fR` }

func reference(name string, section int) string { return fmt.Sprintf("%s(%d)", bold(name), section) }

func (p *manPage) request(line string) { p.lines = append(p.lines, line) }

// text adds a line of roff, which is never taken for a request.
func (p *manPage) text(line string) {
	if line == "" || strings.HasPrefix(line, ".") {
		line = `\&` + line
	}
	p.lines = append(p.lines, line)
}

func (p *manPage) heading(title string) { p.request(".SH " + roff(strings.ToUpper(title))) }

func (p *manPage) subheading(title string) { p.request(".SS " + roff(title)) }

func (p *manPage) synopsis(command, operands string) {
	p.text(bold(command) + " " + roff(strings.TrimSpace(operands)))
	p.request(".br")
}

// item adds an entry of a list. Both parts are roff.
func (p *manPage) item(tag, body string) {
	p.request(".TP")
	p.text(tag)
	p.text(body)
}

func (p *manPage) verbatim(block string) {
	p.request(".PP")
	p.request(".EX")
	for line := range strings.SplitSeq(block, "\n") {
		p.text(roff(line))
	}
	p.request(".EE")
}

func (p *manPage) seeAlso(references ...string) {
	p.heading("See also")
	p.text(strings.Join(references, ", "))
	p.request(".PP")
	p.text(`The whole manual is in \fI/usr/share/doc/fencefs\fR, or in the folder \fIdocs\fR of the source.`)
}
