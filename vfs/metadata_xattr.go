package vfs

import (
	"io/fs"
	"strings"
	"syscall"

	"github.com/fencefs/fencefs/policy/engine"
)

// isLabel reports whether a key is answered from the catalog, and never by a storage.
func isLabel(key string) bool { return strings.HasPrefix(key, labelPrefix) }

func (v *FS) getLabel(name, key string) ([]byte, error) {
	var l labels
	err := v.readNotes("getxattr", name, key, func(_ *call, _ *entry, notes []engine.NoteRow) { l = labelsIn(notes) })
	if err != nil {
		return nil, err
	}
	if value, ok := l[key]; ok {
		return []byte(value), nil
	}
	return nil, &fs.PathError{Op: "getxattr", Path: name, Err: errNoAttribute}
}

func (v *FS) setLabel(name, key, value string, flags int) error {
	return v.changeLabels("setxattr", name, func(l labels) error {
		field, isField := strings.CutPrefix(key, fieldPrefix)
		switch _, exists := l[key]; {
		case !isField && key != tagsKey:
			return unfit(syscall.ENOTSUP, "the key is reserved; use %s or %sNAME", tagsKey, fieldPrefix)
		case exists && flags&xattrCreate != 0:
			return syscall.EEXIST
		case !exists && flags&xattrReplace != 0:
			return errNoAttribute
		case isField:
			l[key] = value
			return checkField(field, value)
		}
		var tags []string
		for tag := range strings.SplitSeq(value, ",") {
			if tag = strings.TrimSpace(tag); tag != "" && len(tags) <= maxTags {
				tags = append(tags, tag)
			}
		}
		err := checkTags(tags)
		l.setTags(tags)
		return err
	})
}

func (v *FS) removeLabel(name, key string) error {
	return v.changeLabels("removexattr", name, func(l labels) error {
		if _, exists := l[key]; !exists {
			return errNoAttribute
		}
		delete(l, key)
		return nil
	})
}
