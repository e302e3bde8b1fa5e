package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/config"
	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

// workspace is the chosen user's view, for a command that works without a mount.
type workspace struct {
	*app
	cfg     *config.Config
	sys     *vfs.System
	view    *vfs.FS
	user    string
	refusal vfs.Event // the latest
}

// inWorkspace makes the RunE of such a command.
func (a *app) inWorkspace(do func(w *workspace, args []string) error) func(*cobra.Command, []string) error {
	return func(_ *cobra.Command, args []string) (err error) {
		cfg, err := a.loadConfig(a.configFile())
		if err != nil {
			return err
		}
		sys, view, user, err := a.openView(cfg)
		if err != nil {
			return err
		}
		defer closeInto(&err, sys.Close)
		w := &workspace{app: a, cfg: cfg, sys: sys, user: user}
		w.view = view.WithRefusalHook(func(e vfs.Event) { w.refusal = e })
		return do(w, args)
	}
}

// each goes on after a failure, as the shell's commands do.
func (w *workspace) each(paths []string, do func(string) error) error {
	status := 0
	for _, name := range paths {
		w.refusal = vfs.Event{}
		status = max(status, w.report(do(name)))
	}
	return exitWith(status)
}

// explain adds the reason to the error of an operation, given as the arguments
// of check. An invisible entry and a missing one get the same words.
func (w *workspace) explain(err error, verb string, op policy.Rights, paths ...string) error {
	if err == nil {
		return nil
	}
	names := make([]string, len(paths))
	for i, name := range paths {
		names[i] = plain.Name(name)
	}
	f := failed("cannot %s %s: %v", verb, strings.Join(names, " to "), cause(err))
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return f.with("if it should be there, run: " + w.commandLine(append([]string{"check", op.String()}, paths...)...))
	case errors.Is(err, syscall.EINVAL) && len(paths) == 2:
		return f.with("nothing can be put onto or into itself, or under a name that the storage does not take")
	case errors.Is(err, syscall.EPERM) && len(paths) == 2 && w.refusal.Error != cause(err).Error():
		return f.with("devices, pipes and sockets cannot be copied, or moved to another storage",
			"if there are none, the storage itself refused; see to its permissions on the host")
	}
	return f.with(w.reasons(err)...)
}

// explainRecord is explain for the operations that check does not know. The
// format completes "cannot ...". Bad input is bad usage.
func (w *workspace) explainRecord(err error, format string, args ...any) error {
	if err == nil {
		return nil
	}
	f := failed("cannot %s: %v", fmt.Sprintf(format, args...), cause(err))
	if errors.Is(err, fs.ErrInvalid) {
		f.status = statusMisuse
	}
	return f.with(w.reasons(err)...)
}

func (w *workspace) reasons(err error) []string {
	switch {
	case errors.Is(err, fs.ErrPermission) && w.refusal.Reason != "" && w.refusal.Error == cause(err).Error():
		return reasonLines(w.refusal)
	case errors.Is(err, fs.ErrPermission):
		return []string{"the storage itself refused; see to its permissions on the host"}
	case errors.Is(err, syscall.EIO) && w.sys.CatalogError() == nil && w.refusal.Reason != "" && w.refusal.Error == cause(err).Error():
		return reasonLines(w.refusal)
	}
	return w.ioTrouble(w.sys, err)
}

// ioTrouble explains an I/O error. A remote storage has logged its cause already.
func (a *app) ioTrouble(sys *vfs.System, err error) []string {
	trouble := catalogTrouble(sys, err)
	if trouble == nil && errors.Is(err, syscall.EIO) && a.storageSpoke.Load() {
		return []string{"to try each server again, run: " + a.commandLine("validate")}
	}
	return trouble
}

// catalogTrouble explains an I/O error that is the catalog's doing.
func catalogTrouble(sys *vfs.System, err error) []string {
	if !errors.Is(err, syscall.EIO) {
		return nil
	}
	why := sys.CatalogError()
	if why == nil {
		return nil
	}
	return []string{"the catalog cannot be read: " + why.Error(), "the storages that use it stay closed until it is repaired or restored"}
}

func reasonLines(e vfs.Event) []string {
	var lines []string
	for line := range strings.Lines(e.Reason) {
		if line = strings.TrimPrefix(strings.TrimSpace(line), "refused: "); line != "refused" {
			lines = append(lines, line)
		}
	}
	return lines
}

// cause strips the operation and the path from err.
func cause(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return e.Err
	}
	if e, ok := errors.AsType[*os.LinkError](err); ok {
		return e.Err
	}
	return err
}

// isFolder tells whether name is a visible folder, and not a link to one.
func (w *workspace) isFolder(name string) bool {
	info, _, err := w.view.LstatIfPossible(name)
	return err == nil && info.IsDir()
}

// leadsToFolder tells whether name is a visible folder, or a link to one.
func (w *workspace) leadsToFolder(name string) bool {
	info, err := w.view.Stat(name)
	return err == nil && info.IsDir()
}

func rooted(name string) string { return path.Clean("/" + name) }
