package engine

import (
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/fencefs/fencefs/policy"
)

// An accented letter is stored composed (é) or decomposed (e and an accent), and no
// editor shows which. Most storages keep the two apart, so a deny that was typed in
// one form would miss a name that was saved in the other.

func foldsAccents(f policy.Fold) bool { return f == policy.FoldUnicode || f == policy.FoldBoth }

// maxMixedNames bounds the spellings of a path, which double with each accented name.
const maxMixedNames = 4

// otherSpellings returns the clean path with the accents below its storage in other
// forms: in every mix or, past maxMixedNames, all composed and all decomposed.
func otherSpellings(path string) []string {
	if isASCII(path) {
		return nil
	}
	root := path[:1+len(StorageName(path))]
	rest := path[len(root):]
	spellings := []string{root}
	for name := range strings.SplitSeq(strings.TrimPrefix(rest, "/"), "/") {
		var longer []string
		for _, form := range slices.Compact([]string{norm.NFC.String(name), norm.NFD.String(name)}) {
			for _, start := range spellings {
				longer = append(longer, strings.TrimSuffix(start+"/"+form, "/"))
			}
		}
		if spellings = longer; len(spellings) > 1<<maxMixedNames {
			spellings = []string{root + norm.NFC.String(rest), root + norm.NFD.String(rest)}
			break
		}
	}
	return slices.DeleteFunc(spellings, func(s string) bool { return s == path })
}

// inBothForms returns a valid glob for one name that matches it composed and decomposed.
func inBothForms(segment string) string {
	if norm.NFC.IsNormalString(segment) && norm.NFD.IsNormalString(segment) {
		return segment
	}
	forms := []string{
		respell(segment, norm.NFC.String, norm.NFC.String),
		// A class takes one character, so its letters stay whole.
		respell(segment, norm.NFD.String, norm.NFC.String),
	}
	asWritten := func(s string) string { return s }
	if written := respell(segment, asWritten, asWritten); !slices.Contains(forms, written) {
		forms = append(forms, written)
	}
	return "{" + strings.Join(slices.Compact(forms), ",") + "}"
}

// respell changes the text and the classes of a glob, and makes it fit to stand inside braces.
func respell(segment string, inText, inClass func(string) string) string {
	var done, text strings.Builder
	for depth := 0; segment != ""; {
		atom := firstAtom(segment)
		segment = segment[len(atom):]
		switch {
		case atom[0] == '[':
			done.WriteString(inText(text.String()) + escapeBraceSigns(inClass(atom)))
			text.Reset()
			continue
		case atom == "{":
			depth++
		case atom == "}":
			depth--
		case atom == "," && depth == 0:
			atom = `\,`
		}
		text.WriteString(atom)
	}
	return done.String() + inText(text.String())
}
