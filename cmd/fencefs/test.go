package main

import (
	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/config"
)

type testReport struct {
	Passed int                 `json:"passed"`
	Failed int                 `json:"failed"`
	Tests  []config.TestResult `json:"tests"`
}

func (a *app) testCommand() *cobra.Command {
	var empty, asJSON bool
	cmd := &cobra.Command{
		Use:   "test",
		Short: "Run the configuration's own [[tests]]",
		Long: `Run the configuration's [[tests]]. Each is judged as by check, and nothing is changed.
Exit status: 0 if all pass, 1 if one fails, 2 if there are none.

  [[tests]]
  user = "alice"
  operation = "deleteFile"
  path = "/media/team/contracts/lease.pdf"
  expect = "refused"`,
		Example: `  fencefs test
  fencefs test --empty -c deploy/fencefs.toml   # in CI, far from the storages`,
		Args: arguments(0, 0),
		RunE: func(*cobra.Command, []string) error {
			results, err := a.runTests(empty)
			if err != nil {
				return err
			}
			if len(results) == 0 {
				return misuse("%s has no [[tests]]", plain.Name(a.configFile())).with("see how to write one in: fencefs test --help")
			}
			return a.reportTests(results, asJSON)
		},
	}
	cmd.Flags().BoolVar(&empty, "empty", false, "judge as if the storages and the catalog were empty, and open none of them")
	cmd.Flags().BoolVar(&asJSON, "json", false, "report as JSON")
	return cmd
}

func (a *app) runTests(empty bool) (results []config.TestResult, err error) {
	if a.userFlag != "" {
		return nil, misuse("each test names its own user; leave out --as")
	}
	cfg, err := a.loadConfig(a.configFile())
	if err != nil {
		return nil, err
	}
	if empty {
		return cfg.TestEmpty()
	}
	sys, err := a.open(cfg)
	if err != nil {
		return nil, failureOf(err).with("to test without the storages, run: " + a.commandLine("test", "--empty"))
	}
	defer closeInto(&err, sys.Close)
	return cfg.Test(sys), nil
}

func (a *app) reportTests(results []config.TestResult, asJSON bool) error {
	report := testReport{Tests: results}
	for i, r := range results {
		results[i].Decision.Reasons = listed(r.Decision.Reasons)
		if r.Passed {
			report.Passed++
		} else if report.Failed++; !asJSON {
			printFailedTest(a.stdout, r)
		}
	}
	if !asJSON {
		a.stdout.line("%d passed, %d failed", report.Passed, report.Failed)
	} else if err := printJSON(a.stdout, report); err != nil {
		return err
	}
	return exitWith(min(report.Failed, statusFailed))
}

func printFailedTest(t *terminal, r config.TestResult) {
	if r.Description != "" {
		t.line("# %s", r.Description)
	}
	t.line("%s: %s as %s should be %s, but is", r.Source, r.Request, r.User, r.Expect)
	if r.Error != "" {
		t.line("not judged: %s", r.Error)
	} else {
		printDecision(t, r.Decision)
	}
	t.line("")
}
