package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

// pagesFromDocs makes the pages that no command's help covers, so that their text has one source.
func pagesFromDocs(dir string) ([]*manPage, error) {
	configuration, err := os.ReadFile(filepath.Join(dir, "configuration.md"))
	if err != nil {
		return nil, err
	}
	operations, err := os.ReadFile(filepath.Join(dir, "operations.md"))
	if err != nil {
		return nil, err
	}
	_, fstab, found := strings.Cut(string(operations), "\n## fstab\n")
	if !found {
		return nil, errors.New("operations.md has no section on fstab")
	}
	fstab, _, _ = strings.Cut(fstab, "\n## ")

	file := newManPage("fencefs.toml", 5, "Storages, users and rules of fencefs")
	file.markdown(string(configuration))
	file.seeAlso(reference("fencefs", 1), reference("fencefs-validate", 1), reference("fencefs-check", 1))

	helper := newManPage("mount.fencefs", 8, "Mount a fencefs view from fstab")
	helper.heading("Synopsis")
	helper.synopsis("mount -t fencefs", "[-o OPTIONS] CONFIG DIR")
	helper.synopsis("mount.fencefs", "CONFIG DIR [-sfnv] [-o OPTIONS]")
	helper.heading("Description")
	helper.markdown(fstab)
	helper.seeAlso(reference("fencefs-mount", 1), reference("fencefs.toml", 5), reference("fstab", 5), reference("mount", 8))
	return []*manPage{file, helper}, nil
}

// markdown sets what the docs use: headings, paragraphs, lists, fenced code and tables.
func (p *manPage) markdown(text string) {
	starts := func(prefix string) func(string) bool {
		return func(line string) bool { return strings.HasPrefix(line, prefix) }
	}
	for lines := strings.Split(text, "\n"); len(lines) > 0; {
		line, rest := lines[0], lines[1:]
		var block []string
		switch marker, title, _ := strings.Cut(line, " "); {
		case line == "":
		case marker == "#":
			p.heading("Description")
		case marker == "##" && strings.Contains(title, "`"): // keys keep their case
			p.request(".SH " + roff(unmarked(title)))
		case marker == "##":
			p.heading(title)
		case strings.HasPrefix(marker, "###"):
			p.subheading(unmarked(title))
		case strings.HasPrefix(line, "```"):
			block, rest = takeWhile(rest, func(line string) bool { return line != "```" })
			p.verbatim("  " + strings.Join(block, "\n  "))
			rest = rest[min(1, len(rest)):]
		case strings.HasPrefix(line, "|"):
			block, rest = takeWhile(lines, starts("|"))
			p.table(block)
		case marker == "-":
			block, rest = takeWhile(rest, starts("  "))
			p.request(`.IP \(bu 2`)
			p.text(inline(title + " " + strings.Join(block, " ")))
		default:
			block, rest = takeWhile(lines, func(line string) bool { return line != "" && !strings.HasPrefix(line, "- ") })
			p.request(".PP")
			p.text(inline(strings.Join(block, " ")))
		}
		lines = rest
	}
}

// table sets columns if they fit a terminal, and else a list with the first column as tags.
func (p *manPage) table(lines []string) {
	const room = 70
	var rows [][]string
	var widths []int
	for i, line := range lines {
		if i == 1 {
			continue // the rule below the header
		}
		cells := strings.Split(strings.ReplaceAll(line[1:len(line)-1], `\|`, "\x00"), "|")
		for column, cell := range cells {
			cells[column] = strings.TrimSpace(strings.ReplaceAll(cell, "\x00", "|"))
			if column == len(widths) {
				widths = append(widths, 0)
			}
			widths[column] = max(widths[column], utf8.RuneCountInString(unmarked(cells[column])))
		}
		rows = append(rows, cells)
	}
	var aligned []string
	for _, cells := range rows {
		var line strings.Builder
		for column, cell := range cells {
			fmt.Fprintf(&line, "  %-*s", widths[column], unmarked(cell))
		}
		aligned = append(aligned, strings.TrimRight(line.String(), " "))
	}
	if !slices.ContainsFunc(aligned, func(line string) bool { return utf8.RuneCountInString(line) > room }) {
		p.verbatim(strings.Join(aligned, "\n"))
		return
	}
	header, last := rows[0], len(rows[0])-1
	if strings.Contains(header[0]+header[last], " ") { // "key" and "meaning" go without saying
		p.request(".PP")
		p.text(`\fI` + roff(unmarked(header[0]+": "+header[last])) + `\fR`)
	}
	for _, cells := range rows[1:] {
		tag := cells[0]
		for column := 1; column < min(last, len(cells)); column++ {
			if cells[column] != "" {
				tag += " (" + header[column] + ": " + cells[column] + ")"
			}
		}
		p.item(inline(tag), inline(cells[len(cells)-1]))
	}
}

// A link's text, which may hold code; or code or strong text, which is left as it is.
var markup = regexp.MustCompile("`([^`]+)`" + `|\*\*([^*]+)\*\*|\[((?:[^][` + "`]|`[^`]+`" + `)+)\]\([^)]+\)`)

// restyle passes the plain and the marked parts of a line through a function each. Links leave their text.
func restyle(text string, ordinary, marked func(string) string) string {
	var b strings.Builder
	for {
		at := markup.FindStringIndex(text)
		if at == nil {
			return b.String() + ordinary(text)
		}
		parts := markup.FindStringSubmatch(text)
		b.WriteString(ordinary(text[:at[0]]))
		if link := parts[3]; link != "" {
			b.WriteString(restyle(link, ordinary, marked))
		} else {
			b.WriteString(marked(parts[1] + parts[2]))
		}
		text = text[at[1]:]
	}
}

func inline(text string) string { return restyle(strings.Join(strings.Fields(text), " "), roff, bold) }

func unmarked(text string) string { return restyle(text, strings.Clone, strings.Clone) }
