package policy

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// Fold says which spellings a storage treats as one name. Mounts and rules must
// fold as the storage does, or /SECRET would get round a deny on /secret.
type Fold string

// The ways to fold. Empty means FoldAuto, which package vfs replaces with what it
// finds on the storage; a policy on its own treats it as FoldNone.
const (
	FoldAuto    Fold = "auto"
	FoldNone    Fold = "none"
	FoldCase    Fold = "case"
	FoldUnicode Fold = "unicode" // composed and decomposed forms
	FoldBoth    Fold = "both"
)

func (f Fold) valid() bool { return f == "" || f == FoldAuto || f == FoldNone || f.folds() }

func (f Fold) folds() bool { return f == FoldCase || f == FoldUnicode || f == FoldBoth }

func (f Fold) apply(s string) string {
	switch {
	case !f.folds():
		return s
	case isASCII(s) && f == FoldUnicode:
		return s
	case isASCII(s):
		return strings.ToLower(s)
	case !utf8.ValidString(s):
		return f.applyAroundInvalidBytes(s)
	case f == FoldUnicode:
		return norm.NFC.String(s)
	case f == FoldCase:
		return foldCase(s)
	default:
		return norm.NFC.String(foldCase(norm.NFD.String(dropIgnorable(s))))
	}
}

// applyAroundInvalidBytes keeps bytes that are not UTF-8, so that two such names stay two.
func (f Fold) applyAroundInvalidBytes(s string) string {
	var b strings.Builder
	start := 0
	for i := 0; i < len(s); {
		r, size := utf8.DecodeRuneInString(s[i:])
		if r == utf8.RuneError && size == 1 {
			b.WriteString(f.apply(s[start:i]))
			b.WriteByte(s[i])
			start = i + 1
		}
		i += size
	}
	return b.String() + f.apply(s[start:])
}

// foldCase covers the disks that compare in upper case and those that use Unicode folding.
func foldCase(s string) string { return strings.ToLower(cases.Fold().String(strings.ToUpper(s))) }

// dropIgnorable removes the invisible characters that HFS+ and casefolding ext4 skip.
func dropIgnorable(s string) string {
	parts := strings.Split(s, "/")
	for i, part := range parts {
		kept := strings.Map(func(r rune) rune {
			if unicode.In(r, unicode.Cf, unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point) {
				return -1
			}
			return r
		}, part)
		if kept != "" {
			parts[i] = kept
		}
	}
	return strings.Join(parts, "/")
}

func isASCII(s string) bool {
	for i := range len(s) {
		if s[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}
