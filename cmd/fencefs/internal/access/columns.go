package access

import (
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

const (
	// pageWidth is fixed, so that a report reads the same in a terminal and in a file.
	pageWidth = 100
	// widestName keeps one long name from pushing every row's rights away.
	widestName = 48
	gap        = "  "
)

// widthOf returns how many columns of a terminal printable text takes.
func widthOf(s string) (columns int) {
	for _, r := range s {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.In(r, unicode.Mn, unicode.Me):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			columns += 2
		default:
			columns++
		}
	}
	return columns
}

func padded(s string, columns int) string {
	return s + strings.Repeat(" ", max(columns-widthOf(s), 0))
}

// addWrapped adds words after lead, and goes on beneath the first where the page ends.
func (t *text) addWrapped(lead string, words []string) {
	line, used := lead, widthOf(lead)
	for i, word := range words {
		switch {
		case i > 0 && used+1+widthOf(word) > pageWidth:
			t.add(line)
			line, used = padded("", widthOf(lead)), widthOf(lead)
		case i > 0:
			line, used = line+" ", used+1
		}
		line, used = line+word, used+widthOf(word)
	}
	t.add(line)
}

// withCommas returns items as the words of a list.
func withCommas(items []string) []string {
	words := make([]string, len(items))
	for i, item := range items {
		if words[i] = item; i < len(items)-1 {
			words[i] += ","
		}
	}
	return words
}
