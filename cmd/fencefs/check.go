package main

import (
	"cmp"
	"errors"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

func (a *app) checkCommand() *cobra.Command {
	var at, component, instance string
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "check OPERATION PATH [TARGET]",
		Short: "Tell whether an operation is allowed, and why",
		Long: `Tell whether an operation is allowed and, for each right that it needs, which rule,
table or mount decided. Nothing is changed, and the entry need not exist.

OPERATION is the name of a right, and stands for all that the operation needs:
  addFile readFile writeFile copyFile moveFile renameFile deleteFile
  addFolder readFolder writeFolder copyFolder moveFolder renameFolder deleteFolder
  recursivedeleteFolder readMetadata writeMetadata downloadFolder comment moderate
  share administer
To add, PATH is the new entry. To copy, move or rename, TARGET is the new path.
With --component or --instance, the only argument is a level.`,
		Example: `  fencefs check --as alice deleteFile /media/team/contracts/lease.pdf
  fencefs check moveFile /media/team/a.txt /media/archive/a.txt --json
  fencefs check readFile /media/press/launch.pdf --at 2027-01-01
  fencefs check --component Media:watermark: --instance 1:: edit`,
		Args: arguments(1, 3),
	}
	cmd.RunE = a.inWorkspace(func(w *workspace, args []string) error {
		when, err := parseTime("at", cmp.Or(at, time.Now().Format(time.RFC3339Nano)))
		if err != nil {
			return err
		}
		var decision policy.Decision
		if cmd.Flags().Changed("component") || cmd.Flags().Changed("instance") {
			decision, err = w.checkComponent(component, instance, args)
		} else {
			decision, err = w.checkOperation(when, args)
		}
		if err != nil {
			return err
		}
		if asJSON {
			decision.Reasons = listed(decision.Reasons)
			err = printJSON(w.stdout, decision)
		} else {
			printDecision(w.stdout, decision)
		}
		if err == nil && !decision.Allowed {
			return exitWith(statusFailed)
		}
		return err
	})
	flags := cmd.Flags()
	flags.StringVar(&at, "at", "", "judge at this `TIME`: RFC 3339, or a date for its start in UTC (default now)")
	flags.StringVar(&component, "component", "", "judge by the component rules, for this `COMPONENT`")
	flags.StringVar(&instance, "instance", "", "the `INSTANCE` of the component")
	flags.BoolVar(&asJSON, "json", false, "report as JSON")
	return cmd
}

func (w *workspace) checkComponent(component, instance string, args []string) (policy.Decision, error) {
	if len(args) != 1 {
		return policy.Decision{}, misuse("give one level: fencefs check --component C --instance I LEVEL")
	}
	decision, err := w.view.CheckComponent(component, instance, args[0])
	if err != nil {
		return decision, misuse("%v", err)
	}
	return decision, nil
}

func (w *workspace) checkOperation(at time.Time, args []string) (policy.Decision, error) {
	op, err := policy.ParseRight(args[0])
	if err != nil {
		return policy.Decision{}, misuse("%v", err).with("see the operations in: fencefs check --help")
	}
	operands := []string{"PATH"}
	if engine.TakesTarget(op) {
		operands = append(operands, "TARGET")
	}
	if len(args)-1 != len(operands) {
		return policy.Decision{}, misuse("write it as: fencefs check %s %s", op, strings.Join(operands, " "))
	}
	var paths [2]string
	copy(paths[:], args[1:])
	decision, err := w.view.CheckAt(at, op, paths[0], paths[1])
	if err != nil {
		f := failed("cannot check %s on %s: %v", op, plain.Name(paths[0]), cause(err)).with(w.ioTrouble(w.sys, err)...)
		if errors.Is(err, syscall.EINVAL) {
			f.status = statusMisuse
		}
		return decision, f
	}
	return decision, nil
}

func printDecision(t *terminal, decision policy.Decision) {
	if decision.Allowed {
		t.line("allowed")
	} else {
		t.line("refused")
	}
	for _, reason := range decision.Reasons {
		mark, hint := "no ", reason.Hint
		if reason.Allowed {
			mark = "yes"
		}
		reason.Hint = ""
		t.line("  %s  %s", mark, reason)
		if hint != "" {
			t.line("       %s", hint)
		}
	}
}
