package main

import (
	"errors"
	"fmt"
	"slices"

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
			// A blank component or instance is a request of its own.
			if f.Value.String() == "" && f.Name != "component" && f.Name != "instance" {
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
