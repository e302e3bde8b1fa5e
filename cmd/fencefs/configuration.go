package main

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"strings"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/config"
	"github.com/fencefs/fencefs/vfs"
)

func (a *app) configFile() string {
	return cmp.Or(a.configFlag, os.Getenv("FENCEFS_CONFIG"), "fencefs.toml")
}

func (a *app) loadConfig(file string) (*config.Config, error) {
	cfg, err := config.Load(file)
	if err != nil {
		return nil, badConfig(file, err)
	}
	cfg.SetLog(logTo(func(message string) {
		a.storageSpoke.Store(true)
		a.stderr.notice(message)
	}))
	return cfg, nil
}

func badConfig(file string, err error) *failure {
	if _, missing := os.Stat(file); errors.Is(missing, fs.ErrNotExist) {
		return misuse("there is no configuration at %s", plain.Name(file)).
			with("name one with -c FILE or $FENCEFS_CONFIG, or write one with: fencefs init DIR")
	}
	f := misuse("cannot use the configuration %s", plain.Name(file))
	for _, problem := range problemsOf(err) {
		f = f.with(problem.String())
	}
	return f
}

// chooseUser returns the user named with --as, or else the only one.
func (a *app) chooseUser(cfg *config.Config) (string, error) {
	const mostListed = 8
	users := cfg.Users()
	switch {
	case a.userFlag != "":
		return a.userFlag, nil
	case len(users) == 1:
		return users[0], nil
	case len(users) == 0:
		return "", misuse("the configuration has no users; add [users.NAME], or use --as guest")
	}
	names := strings.Join(users[:min(len(users), mostListed)], ", ")
	if len(users) > mostListed {
		names += ", ..."
	}
	return "", misuse("choose a user with --as; the configuration has %d: %s", len(users), names)
}

// open counts a catalog's server that fails as a failure, and not as a bad
// configuration: it may come back, so systemd should try again.
func (a *app) open(cfg *config.Config) (*vfs.System, error) {
	sys, err := cfg.Open()
	if err == nil {
		return sys, nil
	}
	if problem := problemsOf(err)[0]; problem.Key == "catalog.url" {
		return nil, failed("cannot open the catalog").with(problem.String())
	}
	return nil, badConfig(a.configFile(), err)
}

// openView opens the storages for the chosen user. The caller closes the system.
func (a *app) openView(cfg *config.Config) (sys *vfs.System, view *vfs.FS, user string, err error) {
	if user, err = a.chooseUser(cfg); err != nil {
		return nil, nil, "", err
	}
	if sys, err = a.open(cfg); err != nil {
		return nil, nil, "", err
	}
	if view, err = sys.As(user); err != nil {
		return nil, nil, "", misuse("%v", errors.Join(err, sys.Close()))
	}
	return sys, view, user, nil
}

// commandLine returns a command for the user to run next, with this run's -c and --as.
func (a *app) commandLine(args ...string) string {
	words := []string{"fencefs"}
	if a.configFlag != "" {
		words = append(words, "-c", a.configFlag)
	}
	if a.userFlag != "" {
		words = append(words, "--as", a.userFlag)
	}
	words = append(words, args...)
	for i, word := range words {
		words[i] = plain.Shell(word)
	}
	return strings.Join(words, " ")
}

// closeInto is for defer: it keeps the first error.
func closeInto(err *error, finish func() error) {
	if closeErr := finish(); *err == nil {
		*err = closeErr
	}
}
