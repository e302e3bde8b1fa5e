package main

import (
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

const externalUsage = "admit a user whom the configuration does not name"

// termFlags are the terms of a share, as a command line gives them.
type termFlags struct {
	flags       *pflag.FlagSet
	given       vfs.Share
	from, until string
	asJSON      bool
}

// addTermFlags adds the flags that every share has.
func addTermFlags(cmd *cobra.Command) *termFlags {
	t := &termFlags{flags: cmd.Flags()}
	t.flags.StringVar(&t.from, "from", "", "count from `TIME`: RFC 3339, a date for its start in UTC, or none")
	t.flags.StringVar(&t.until, "until", "", "count until just before `TIME`")
	t.flags.StringVar(&t.given.Description, "description", "", "a `TEXT` for lists and explanations")
	t.flags.BoolVar(&t.given.External, "external", false, externalUsage)
	t.flags.BoolVar(&t.asJSON, "json", false, "report as JSON")
	return t
}

// addRuleFlags adds those that the share of a collection lacks.
func (t *termFlags) addRuleFlags() {
	t.flags.BoolVar(&t.given.Deny, "deny", false, "withhold LEVEL instead of granting it")
	t.flags.BoolVar(&t.given.Stop, "stop", false, "refuse whatever is not granted by then, as go_on = false does")
	t.flags.StringVar((*string)(&t.given.Applies), "applies", "", "the part of the tree: `all|self|subfolders` (default all)")
}

func (t *termFlags) anyGiven() bool {
	return slices.ContainsFunc([]string{"who", "level", "deny", "stop", "applies", "from", "until", "description"}, t.flags.Changed)
}

// applyTo sets the terms that were given, and leaves the others.
func (t *termFlags) applyTo(share *vfs.Share) (err error) {
	t.flags.Visit(func(f *pflag.Flag) {
		if err != nil {
			return
		}
		switch f.Name {
		case "who":
			share.Who = t.given.Who
		case "level":
			share.Level = t.given.Level
		case "deny":
			share.Deny = t.given.Deny
		case "stop":
			share.Stop = t.given.Stop
		case "applies":
			share.Applies = t.given.Applies
		case "description":
			share.Description = t.given.Description
		case "external":
			share.External = t.given.External
		case "from":
			share.ValidFrom, err = parseBound(f.Name, t.from)
		case "until":
			share.ValidUntil, err = parseBound(f.Name, t.until)
		}
	})
	return err
}

func printShare(t *terminal, share vfs.Share, asJSON bool) error {
	if asJSON {
		return printJSON(t, share)
	}
	t.line("%s", shareLine(share))
	return nil
}

func shareLine(s vfs.Share) string {
	effect := "allow"
	if s.Deny {
		effect = "deny"
	}
	line := fmt.Sprintf("%d  %s  %s  %s %s", s.ID, plain.Name(s.Path), plain.Name(s.Who), effect, plain.Name(s.Level))
	if s.Stop {
		line += "  stop"
	}
	if s.Applies != "" && s.Applies != policy.All {
		line += "  applies " + string(s.Applies)
	}
	if !s.ValidFrom.IsZero() {
		line += "  from " + s.ValidFrom.UTC().Format(time.RFC3339)
	}
	if !s.ValidUntil.IsZero() {
		line += "  until " + s.ValidUntil.UTC().Format(time.RFC3339)
	}
	if line += "  by " + plain.Name(s.Author); s.Description != "" {
		line += fmt.Sprintf("  %q", s.Description)
	}
	return line
}
