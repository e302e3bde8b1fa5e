//go:build linux || darwin

package main

import (
	"errors"
	"os"
	"slices"
	"time"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/cmd/fencefs/internal/watch"
	"github.com/fencefs/fencefs/config"
)

const (
	// pollInterval is also how long a changed file must stand still to be read.
	pollInterval = 250 * time.Millisecond
	// startPatience is how long a mount waits at its start for a writer to finish.
	startPatience = 2 * time.Second
)

// load returns the configuration if it is whole, and fit for this mount.
func (s *service) load() (*config.Config, error) {
	var cfg *config.Config
	err := s.watched.Read(func() (err error) {
		cfg, err = s.loadConfig(s.file)
		return err
	})
	if err != nil {
		return nil, err
	}
	for _, file := range []string{s.auditFile, s.logFile} {
		if file != "" {
			cfg.Protect(file)
		}
	}
	cfg.SetLog(logTo(s.storageSays))
	if err := checkHostFiles(s.dir, cfg.HostFiles()); err != nil {
		return nil, err
	}
	return cfg, checkMountPoint(s.dir, cfg.LocalFolders())
}

func (s *service) firstConfig() (*config.Config, error) {
	for deadline := time.Now().Add(startPatience); ; time.Sleep(pollInterval) {
		cfg, err := s.load()
		if !errors.Is(err, watch.ErrBeingWritten) {
			return cfg, err
		}
		if time.Now().After(deadline) {
			return nil, failed("cannot use %s: %v", plain.Name(s.file), err).with("mount once that program has closed it")
		}
	}
}

// followConfig reloads on every hangup and whenever the file changes, until done.
func (s *service) followConfig(hangup <-chan os.Signal, done <-chan struct{}) {
	poll := time.NewTicker(pollInterval)
	defer poll.Stop()
	waiting := false // for a writer, as has been logged
	for {
		select {
		case <-done:
			return
		case <-hangup:
			s.journal.reopen()
			waiting = false
		case <-poll.C:
			if !s.watched.Changed() {
				continue
			}
		}
		err := s.reload()
		unfinished := errors.Is(err, watch.ErrBeingWritten)
		if err != nil && (!unfinished || !waiting) {
			s.logKept(failureOf(err))
		}
		waiting = unfinished
	}
}

func (s *service) reload() error {
	cfg, err := s.load()
	if err != nil {
		return err
	}
	if err := cfg.Reload(s.sys); err != nil {
		return badConfig(s.file, err)
	}
	for _, warning := range s.warnings(cfg) {
		s.journal.say("warning: %s", warning)
	}
	if _, err := s.sys.As(s.user); err != nil {
		s.journal.say("warning: %s is no longer configured, so the mount refuses everything", plain.Name(s.user))
	}
	if names := cfg.ScratchNames(); !slices.Equal(names, s.scratch) || (names == nil) != (s.scratch == nil) {
		s.journal.say("warning: the change to [scratch] takes effect at the next mount")
	}
	s.journal.say("reloaded %s", plain.Name(s.file))
	s.notify("STATUS=")
	return nil
}

func (s *service) logKept(why *failure) {
	s.journal.say("keeping the old policy: %s", why.message)
	for _, detail := range why.details {
		s.journal.say("  %s", detail)
	}
	s.notify("STATUS=keeping the old policy: " + plain.Line(why.message))
}
