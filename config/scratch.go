package config

import (
	"errors"
	"slices"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

// decodeScratch returns what [Config.ScratchNames] does.
func decodeScratch(v value) []string {
	v.only(scratchKeys, nil)
	names, extra := scratchList(v.field("names")), scratchList(v.field("extra_names"))
	switch {
	case len(extra) == 0:
		return names
	case names == nil:
		names = vfs.DefaultScratchNames()
	case len(names) == 0:
		v.field("extra_names").fail("names = [] turns scratch files off; remove extra_names, or move its globs to names")
	}
	return slices.Concat(names, extra)
}

func scratchList(v value) []string {
	names := v.list()
	if len(names) > 0 {
		if err := tryScratch(names); err != nil {
			v.fail("%v", err)
		}
	}
	return names
}

// tryScratch asks an empty system, so that what loads is exactly what will mount.
func tryScratch(names []string) error {
	sys, err := vfs.New(policy.Spec{}, nil)
	if err != nil {
		return err
	}
	view, err := sys.As(policy.Guest)
	if err == nil {
		_, err = view.WithScratch(names)
	}
	return errors.Join(err, sys.Close())
}
