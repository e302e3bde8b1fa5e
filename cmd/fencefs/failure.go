package main

import (
	"errors"
	"fmt"

	"github.com/fencefs/fencefs/policy"
)

const (
	statusFailed = 1
	statusMisuse = 2
)

// failure is an error with an exit status. Any other error means statusFailed.
type failure struct {
	status  int
	message string   // empty if all has been said
	details []string // the reason and the next step, a line each
}

func (f *failure) Error() string { return f.message }

func (f *failure) with(details ...string) *failure {
	f.details = append(f.details, details...)
	return f
}

func failed(format string, args ...any) *failure {
	return &failure{status: statusFailed, message: fmt.Sprintf(format, args...)}
}

func misuse(format string, args ...any) *failure {
	return &failure{status: statusMisuse, message: fmt.Sprintf(format, args...)}
}

// exitWith ends a command that has already reported its result.
func exitWith(status int) error {
	if status == 0 {
		return nil
	}
	return &failure{status: status}
}

func failureOf(err error) *failure {
	if f, ok := errors.AsType[*failure](err); ok {
		return f
	}
	return failed("%v", err)
}

// problemsOf returns the error of loading or opening a configuration as a list.
func problemsOf(err error) policy.Problems {
	if problems, ok := errors.AsType[policy.Problems](err); ok {
		return problems
	}
	return policy.Problems{{Message: err.Error()}}
}

// report prints err, if there is one, and returns the exit status for it.
func (a *app) report(err error) int {
	if err == nil {
		return 0
	}
	f := failureOf(err)
	if f.message != "" {
		a.stderr.line("fencefs: %s", f.message)
	}
	for _, detail := range f.details {
		a.stderr.line("  %s", detail)
	}
	return f.status
}
