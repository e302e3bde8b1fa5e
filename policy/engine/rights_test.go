package engine_test

import (
	"strings"
	"testing"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

func TestRightNames(t *testing.T) {
	const contract = "addFile, readFile, writeFile, copyFile, moveFile, renameFile, deleteFile, addFolder, readFolder, " +
		"writeFolder, copyFolder, moveFolder, renameFolder, deleteFolder, recursivedeleteFolder, " +
		"readMetadata, writeMetadata, downloadFolder, comment, moderate, share, administer"
	if got := everything.String(); got != contract {
		t.Errorf("the rights are %s", got)
	}
	for right := policy.AddFile; right <= policy.Administer; right <<= 1 {
		name := right.String()
		if got, err := policy.ParseRight(strings.ToUpper(name)); got != right || err != nil {
			t.Errorf("%s parses as %s, %v", name, got, err)
		}
		if engine.AppliesTo(right, true) == strings.HasSuffix(name, "File") || engine.AppliesTo(right, false) == strings.HasSuffix(name, "Folder") {
			t.Errorf("%s applies to the wrong kind of entry", name)
		}
	}
	if _, err := policy.ParseRight("raedFile"); err == nil || !strings.Contains(err.Error(), `"readFile"`) {
		t.Errorf("a misspelt right gives %v", err)
	}
}

func TestRightsAsText(t *testing.T) {
	for _, want := range []policy.Rights{0, view, everything} {
		got := policy.Share
		if err := got.UnmarshalText([]byte(want.String())); err != nil || got != want {
			t.Errorf("%s reads back as %s, %v", want, got, err)
		}
	}
	if got := policy.Share; got.UnmarshalText([]byte("readFile, fly")) == nil || got != policy.Share {
		t.Errorf("bad text is taken, leaving %s", got)
	}
}
