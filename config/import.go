package config

import (
	"errors"
	"path/filepath"

	"github.com/fencefs/fencefs/config/internal/rows"
	"github.com/fencefs/fencefs/config/internal/tomltext"
	"github.com/fencefs/fencefs/policy"
)

// Imported is another system's permissions as a configuration. It grants no
// more than the original did: an importer that cannot make sure of that returns
// a [policy.Problems] instead.
type Imported struct {
	// TOML is a configuration that loads. It repeats the notes as comments.
	TOML string
	// Notes name what could not be carried over exactly, with its place in the export.
	Notes []policy.Problem
}

// readExport returns the content of a file to import, and its name for
// messages. That is the base name, since it ends up in the configuration.
func readExport(file string) (name string, data []byte, err error) {
	data, err = readFile(file)
	return printable(filepath.Base(file)), data, err
}

// readTable reads an exported table that must have the required columns.
func readTable(file string, required ...string) (*rows.Table, error) {
	name, data, err := readExport(file)
	if err != nil {
		return nil, err
	}
	return rows.Read(name, data, required...)
}

// imported puts the notes above an importer's TOML, and checks that it loads.
func imported(system, body string, notes []policy.Problem) (*Imported, error) {
	var head tomltext.Writer
	head.Comment("Imported from %s. Review it before use.", system)
	if len(notes) > 0 {
		head.Comment("")
		head.Comment("Notes on the import:")
	}
	for _, note := range notes {
		head.Comment("- %s", note)
	}
	head.Blank()
	result := &Imported{TOML: head.Text() + body, Notes: notes}
	if len(result.TOML) > maxFileBytes {
		return nil, policy.Problems{{Message: "the result would be " + errTooLarge.Error()}}
	}
	_, err := parse("", result.TOML, ".")
	if problems, ok := errors.AsType[policy.Problems](err); ok {
		for i, p := range problems {
			// The line is in a text that nobody gets to see.
			problems[i] = policy.Problem{Key: p.Key, Message: "the result would not load: " + p.Message}
		}
	}
	if err != nil {
		return nil, err
	}
	return result, nil
}
