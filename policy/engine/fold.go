package engine

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/fencefs/fencefs/policy"
)

func validFold(f policy.Fold) bool {
	return f == "" || f == policy.FoldAuto || f == policy.FoldNone || folds(f)
}

// folds takes FoldAuto for FoldNone: package vfs replaces it with what it finds.
func folds(f policy.Fold) bool {
	return f == policy.FoldCase || f == policy.FoldUnicode || f == policy.FoldBoth
}

func foldName(f policy.Fold, s string) string {
	switch {
	case !folds(f):
		return s
	case isASCII(s) && f == policy.FoldUnicode:
		return s
	case isASCII(s):
		return strings.ToLower(s)
	case !utf8.ValidString(s):
		return foldAroundInvalidBytes(f, s)
	case f == policy.FoldUnicode:
		return norm.NFC.String(s)
	case f == policy.FoldCase:
		return foldCase(s)
	default:
		return norm.NFC.String(foldCase(norm.NFD.String(dropIgnorable(s))))
	}
}

// foldAroundInvalidBytes keeps bytes that are not UTF-8, so that two such names stay two.
func foldAroundInvalidBytes(f policy.Fold, s string) string {
	var b strings.Builder
	start := 0
	for i := 0; i < len(s); {
		r, size := utf8.DecodeRuneInString(s[i:])
		if r == utf8.RuneError && size == 1 {
			b.WriteString(foldName(f, s[start:i]))
			b.WriteByte(s[i])
			start = i + 1
		}
		i += size
	}
	return b.String() + foldName(f, s[start:])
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
