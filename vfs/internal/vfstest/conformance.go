//go:build unix

package vfstest

import (
	"testing"

	"github.com/fencefs/fencefs/policy"
)

// Conformance checks that a view behaves on a kind of storage as it does on all
// others: as package os does, where the user holds every right.
func Conformance(t *testing.T, b Backend) {
	for name, run := range map[string]func(*testing.T, Backend){
		"paths as in os":      pathsAsInOS,
		"handles as in os":    handlesAsInOS,
		"random as in os":     randomAsInOS,
		"links as in os":      linksAsInOS,
		"names":               awkwardNames,
		"afero helpers":       aferoHelpers,
		"io/fs":               standardFS,
		"racing creators":     racingCreators,
		"racing uploaders":    racingUploaders,
		"racing renames":      racingRenames,
		"racing appenders":    racingAppenders,
		"reading as it grows": readingAsItGrows,
	} {
		t.Run(name, func(t *testing.T) { run(t, b) })
	}
}

func everyRight() policy.Spec { return Spec(Everything, "/s", "/t") }
