package main

import (
	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/config"
	"github.com/fencefs/fencefs/policy"
)

type validation struct {
	Valid    bool             `json:"valid"`
	Errors   []policy.Problem `json:"errors"`
	Warnings []policy.Problem `json:"warnings"`
}

func (a *app) validateCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "validate",
		Short: "Report errors and warnings in the configuration",
		Long: `Report errors and warnings in the configuration, and see that its storages and its
catalog open. The server of each remote storage is tried; one that fails is a warning,
since it stops no mount. Errors give exit status 2. Warnings alone give 0.`,
		Example: `  fencefs validate
  fencefs validate -c /etc/fencefs/media.toml --json`,
		Args: arguments(0, 0),
		RunE: func(*cobra.Command, []string) error {
			file := a.configFile()
			warnings, problem := validate(file)
			if asJSON {
				return a.printValidation(warnings, problem)
			}
			for _, warning := range warnings {
				a.stdout.line("warning: %s", warning)
			}
			if problem != nil {
				return badConfig(file, problem)
			}
			a.stdout.line("%s is valid", plain.Name(file))
			return nil
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "report as JSON")
	return cmd
}

func validate(file string) ([]policy.Problem, error) {
	cfg, err := config.Load(file)
	if err != nil {
		return nil, err
	}
	return append(cfg.Warnings(), cfg.Probe()...), cfg.Check()
}

func (a *app) printValidation(warnings []policy.Problem, problem error) error {
	report, status := validation{Valid: true, Errors: []policy.Problem{}, Warnings: listed(warnings)}, 0
	if problem != nil {
		report.Valid, report.Errors, status = false, problemsOf(problem), statusMisuse
	}
	if err := printJSON(a.stdout, report); err != nil {
		return err
	}
	return exitWith(status)
}
