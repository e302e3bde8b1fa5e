package main

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const unlimited = -1

// arguments accepts from least to most arguments. It refuses empty ones: an
// unset shell variable must not come to mean the root, or the default user.
func arguments(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) (err error) {
		switch {
		case len(args) < least:
			return fmt.Errorf("too few arguments for: %s", cmd.Use)
		case most != unlimited && len(args) > most:
			return fmt.Errorf("too many arguments for: %s", cmd.Use)
		case slices.Contains(args, ""):
			return errors.New("an argument is empty")
		}
		cmd.Flags().Visit(func(f *pflag.Flag) {
			// A blank component or instance is a request of its own, and a description can be cleared.
			if f.Value.String() == "" && !slices.Contains([]string{"component", "instance", "description"}, f.Name) {
				err = fmt.Errorf("--%s is empty", f.Name)
			}
		})
		return err
	}
}

func knownCommand(root *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	if near := root.SuggestionsFor(args[0]); len(near) > 0 {
		return fmt.Errorf("unknown command %q; the nearest is %q", args[0], near[0])
	}
	return fmt.Errorf("unknown command %q", args[0])
}

// argumentOr returns an optional argument.
func argumentOr(args []string, i int, otherwise string) string {
	if i < len(args) {
		return args[i]
	}
	return otherwise
}

// family makes cmd the parent of subcommands. By itself it shows its help.
func family(cmd *cobra.Command, members ...*cobra.Command) *cobra.Command {
	cmd.Args, cmd.SuggestionsMinimumDistance = knownCommand, 2
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	cmd.AddCommand(members...)
	return cmd
}

func parseTime(flag, text string) (time.Time, error) {
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if at, err := time.Parse(layout, text); err == nil {
			return at, nil
		}
	}
	return time.Time{}, misuse("--%s %q is not a time; write 2027-01-31 or 2027-01-31T12:00:00Z", flag, text)
}

// parseBound reads one end of a period. The zero time is no bound.
func parseBound(flag, text string) (time.Time, error) {
	if text == "" || text == "none" {
		return time.Time{}, nil
	}
	at, err := parseTime(flag, text)
	if err == nil && at.IsZero() {
		err = misuse("--%s %s is too early; for no bound, write none", flag, text)
	}
	return at, err
}
