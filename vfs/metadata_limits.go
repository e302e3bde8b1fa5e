package vfs

import (
	"cmp"
	"strings"
	"syscall"
	"unicode"
	"unicode/utf8"
)

// The limits on the metadata of one file or folder.
const (
	maxTags     = 100
	maxFields   = 100
	maxComments = 1000
	// maxLabelBytes bounds a tag and a field's name.
	maxLabelBytes = 100
	// maxTextBytes bounds a field's value and a comment.
	maxTextBytes = 4096
)

// errnoError is bad input, with the number that a mount reports for it.
type errnoError struct {
	error
	errno syscall.Errno
}

func (e errnoError) Unwrap() []error { return []error{e.error, e.errno} }

func unfit(errno syscall.Errno, format string, args ...any) error {
	return errnoError{invalid(format, args...), errno}
}

func checkCounts(tags, fields int) error {
	switch {
	case tags > maxTags:
		return unfit(syscall.ENOSPC, "an entry can have %d tags; remove some", maxTags)
	case fields > maxFields:
		return unfit(syscall.ENOSPC, "an entry can have %d fields; remove some", maxFields)
	}
	return nil
}

// checkLabel checks a tag or a field's name, which separator would end.
func checkLabel(what, label, separator string) error {
	switch {
	case len(label) > maxLabelBytes:
		return unfit(syscall.E2BIG, "a %s can have %d bytes; shorten it", what, maxLabelBytes)
	case label == "" || label != strings.TrimSpace(label) || !utf8.ValidString(label) ||
		strings.Contains(label, separator) || strings.ContainsFunc(label, unicode.IsControl):
		return unfit(syscall.EINVAL, "%q cannot be a %s; write UTF-8 text without %q, control characters or space at either end", label, what, separator)
	}
	return nil
}

func checkTags(tags []string) error {
	err := checkCounts(len(tags), 0)
	for i := 0; err == nil && i < len(tags); i++ {
		err = checkLabel("tag", tags[i], ",")
	}
	return err
}

func checkField(name, value string) error {
	return firstOf(checkLabel("field's name", name, "="), checkText("field's value", value))
}

func checkText(what, text string) error {
	switch {
	case len(text) > maxTextBytes:
		return unfit(syscall.E2BIG, "a %s can have %d bytes; shorten it", what, maxTextBytes)
	case !utf8.ValidString(text) || strings.ContainsRune(text, 0):
		return unfit(syscall.EINVAL, "the %s is not text; write it in UTF-8", what)
	}
	return nil
}

func (m *MetadataChange) check() error {
	err := cmp.Or(checkTags(m.AddTags), checkTags(m.RemoveTags), checkCounts(0, max(len(m.SetFields), len(m.UnsetFields))))
	if err != nil {
		return err
	}
	for name, value := range m.SetFields {
		err = firstOf(err, checkField(name, value))
	}
	for _, name := range m.UnsetFields {
		err = firstOf(err, checkField(name, ""))
	}
	return err
}
