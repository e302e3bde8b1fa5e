package vfs

import (
	"errors"
	"maps"
	"slices"
	"strings"
	"syscall"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs/internal/driver"
)

// The other namespaces hold access lists, capabilities and labels: more power
// than any right gives.
func isUserAttribute(key string) bool { return strings.HasPrefix(key, "user.") }

// Getxattr returns an extended attribute, which needs readMetadata. Only keys that
// start with "user." are supported, and only by localfs; others give ENOTSUP.
//
// Keys that start with "user.fencefs." never reach a storage. They show the entry's
// [Metadata]: "user.fencefs.tags", separated by commas, and "user.fencefs.field.NAME".
func (v *FS) Getxattr(name, key string) (value []byte, err error) {
	if isLabel(key) {
		return v.getLabel(name, key)
	}
	err = v.withAttribute("getxattr", name, key, policy.ReadMetadata, func(store driver.Attributes, name string) error {
		value, err = store.Attribute(name, key)
		return err
	})
	return value, err
}

// Setxattr sets an extended attribute, which needs writeMetadata. flags are those
// of the system call.
func (v *FS) Setxattr(name, key string, value []byte, flags int) error {
	if isLabel(key) {
		return v.setLabel(name, key, string(value), flags)
	}
	return v.withAttribute("setxattr", name, key, policy.WriteMetadata, func(store driver.Attributes, name string) error {
		return store.SetAttribute(name, key, value, flags)
	})
}

// Removexattr removes an extended attribute, which needs writeMetadata.
func (v *FS) Removexattr(name, key string) error {
	if isLabel(key) {
		return v.removeLabel(name, key)
	}
	return v.withAttribute("removexattr", name, key, policy.WriteMetadata, func(store driver.Attributes, name string) error {
		return store.RemoveAttribute(name, key)
	})
}

func (v *FS) withAttribute(op, name, key string, right policy.Rights, act func(driver.Attributes, string) error) error {
	c := v.begin(name)
	if !isUserAttribute(key) {
		return c.end(op, name, syscall.ENOTSUP)
	}
	if err := c.enter(name); err != nil {
		return c.end(op, name, err)
	}
	lock := c.layoutAt(name)
	lock.RLock()
	e, err := c.find(name, follow)
	if err == nil {
		err = c.permitOn(&e, e.request(right))
	}
	if err == nil {
		err = syscall.ENOTSUP
		if store := e.attributes(); store != nil {
			err = act(store, e.name)
		}
	}
	lock.RUnlock()
	return c.end(op, name, err)
}

// Listxattr returns the keys of an entry's extended attributes. Without
// readMetadata there are none, so that tools which copy them have nothing to fail on.
func (v *FS) Listxattr(name string) ([]string, error) {
	c := v.begin(name)
	var keys []string
	e, l, err := c.readableLabels(name, follow)
	if err == nil && l != nil {
		keys, err = e.attributeKeys()
		keys = append(slices.DeleteFunc(keys, isLabel), slices.Sorted(maps.Keys(l))...)
	}
	return keys, c.end("listxattr", name, err)
}

// attributes returns nil if the entry cannot have any.
func (e *entry) attributes() driver.Attributes {
	if e.store == nil || !e.isFolder() && !e.info.Mode.IsRegular() {
		return nil
	}
	store, _ := e.store.Driver.(driver.Attributes)
	return store
}

func (e *entry) attributeKeys() ([]string, error) {
	store := e.attributes()
	if store == nil {
		return nil, nil
	}
	keys, err := store.AttributeKeys(e.name)
	if errors.Is(err, syscall.ENOTSUP) {
		return nil, nil
	}
	return slices.DeleteFunc(keys, func(key string) bool { return !isUserAttribute(key) }), err
}
