//go:build linux || darwin

package main

import (
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"sync"
	"syscall"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/daemon"
	"github.com/fencefs/fencefs/cmd/fencefs/internal/hostpath"
	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/cmd/fencefs/internal/watch"
	"github.com/fencefs/fencefs/config"
	"github.com/fencefs/fencefs/fusefs"
	"github.com/fencefs/fencefs/vfs"
)

// service is the process behind one mount.
type service struct {
	*app
	mountRequest                // with absolute host paths
	file         string         // the configuration
	parent       *daemon.Parent // nil in the foreground
	account      *account       // nil without --owner
	watched      *watch.File
	journal      *journal
	sys          *vfs.System
	user         string
	scratch      []string

	mu       sync.Mutex
	attached bool // whoever started the mount may no longer be listening
}

func (a *app) mount(r mountRequest) error {
	s := &service{app: a, mountRequest: r, file: a.configFile()}
	if r.daemon {
		if s.parent = daemon.Waiting(); s.parent == nil {
			return a.startDaemon()
		}
	}
	return s.run()
}

func (a *app) startDaemon() error {
	err := daemon.Start(a.argv, a.stderr)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && exit.Exited() {
		return exitWith(exit.ExitCode())
	} else if err != nil {
		return failed("cannot mount in the background: %v", err).with("to see more, run it without --daemon")
	}
	return nil
}

func (s *service) run() (err error) {
	// Asking for SIGPIPE keeps a closed standard error from killing the mount.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	hangup := make(chan os.Signal, 1)
	signal.Notify(hangup, syscall.SIGHUP)
	stderr := s.stderr.to
	if s.parent != nil {
		s.stderr.to = s.parent
	}

	if err := s.resolve(); err != nil {
		return err
	}
	cfg, err := s.firstConfig()
	if err != nil {
		return err
	}
	// The journal closes last: whoever is still inside a detached mount can work until the system closes.
	if s.journal, err = openJournal(stderr, s.logFile, s.auditFile); err != nil {
		return err
	}
	defer closeInto(&err, s.journal.close)
	var view *vfs.FS
	if s.sys, view, s.user, err = s.openView(cfg); err != nil {
		return err
	}
	defer closeInto(&err, s.sys.Close)
	if view, err = s.narrow(view); err != nil {
		return err
	}
	if s.auditFile != "" {
		s.sys.SetAudit(s.journal.record, s.auditReads)
	}
	for _, warning := range s.warnings(cfg) {
		s.stderr.line("fencefs: warning: %s", warning)
	}

	// Until here there is nothing to clean up, so these signals just end the process.
	stop := make(chan os.Signal, 1)
	signal.Notify(stop, syscall.SIGINT, syscall.SIGTERM)
	s.scratch = cfg.ScratchNames()
	server, err := s.attach(view)
	if err != nil {
		return err
	}
	s.mu.Lock()
	s.attached = true
	s.mu.Unlock()
	if err := s.announce(server); err != nil {
		return errors.Join(err, server.Unmount())
	}
	s.stderr.to = s.journal.messages
	return s.serve(server, stop, hangup)
}

// storageSays logs a remote storage's message. One that comes during the start is
// for whoever waits, and for the log file too: a lost server is reported only once.
func (s *service) storageSays(message string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.attached {
		s.stderr.notice(message)
	}
	if s.attached || s.journal.log != nil {
		s.journal.tell(message)
	}
}

// pathVariables name files that storages and the catalog read again while a mount runs.
var pathVariables = []string{
	"AWS_SHARED_CREDENTIALS_FILE", "AWS_CONFIG_FILE", "SSH_AUTH_SOCK",
	"PGPASSFILE", "PGSERVICEFILE", "PGSSLKEY", "PGSSLCERT", "PGSSLROOTCERT",
}

// resolve makes the request independent of the working folder.
func (s *service) resolve() (err error) {
	if s.owner != "" {
		if s.account, err = lookUpOwner(s.owner); err != nil {
			return err
		}
	}
	for _, path := range []*string{&s.file, &s.auditFile, &s.logFile} {
		if *path == "" {
			continue
		}
		if *path, err = hostpath.Abs(*path); err != nil {
			return err
		}
	}
	for _, name := range pathVariables {
		// "system" is PGSSLROOTCERT's word for the host's own certificates.
		if path := os.Getenv(name); path != "" && path != "system" && !filepath.IsAbs(path) {
			if path, err = hostpath.Abs(path); err == nil {
				err = os.Setenv(name, path)
			}
			if err != nil {
				return err
			}
		}
	}
	route, err := hostpath.Follow(s.dir)
	if err != nil {
		return misuse("cannot use the mount point %s: %v", plain.Name(s.dir), cause(err))
	}
	s.dir, s.watched = route.End, watch.New(s.file)
	return s.checkOwnFiles()
}

// narrow applies --root.
func (s *service) narrow(view *vfs.FS) (*vfs.FS, error) {
	if s.root == "" {
		return view, nil
	}
	view, err := view.Sub(s.root)
	if trouble := s.ioTrouble(s.sys, err); trouble != nil {
		return nil, failed("cannot mount --root %s: %v", plain.Name(s.root), cause(err)).with(trouble...)
	}
	if err != nil {
		return nil, failed("cannot mount --root %s: %v", plain.Name(s.root), cause(err)).
			with("name a folder that the user can see; start from: " + s.commandLine("ls", "/"))
	}
	return view, nil
}

func (s *service) warnings(cfg *config.Config) []string {
	var all []string
	for _, warning := range cfg.Warnings() {
		all = append(all, warning.String())
	}
	if s.account != nil {
		all = append(all, s.account.waysRound(s.file, cfg.LocalFolders())...)
	}
	return all
}

func (s *service) attach(view *vfs.FS) (*fusefs.Server, error) {
	if err := fusefs.Available(); err != nil {
		return nil, failed("cannot mount: %v", err).with("without FUSE, use fencefs ls, cat, put, cp, mv, rm and mkdir")
	}
	err := os.Mkdir(s.dir, 0o755)
	created := err == nil
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) {
		return nil, failed("cannot create the mount point %s: %v", plain.Name(s.dir), cause(err))
	}
	// The kernel has applied each caller's umask already.
	syscall.Umask(0)
	options := fusefs.Options{
		NoPassthrough: s.noPassthrough, ReadOnly: s.readOnly, NoExec: s.noExec,
		ScratchNames: s.scratch, Source: s.source, Log: logTo(s.journal.tell),
	}
	if s.account != nil {
		options.Owner = &s.account.Account
	}
	server, err := fusefs.Mount(s.dir, view, options)
	if err != nil {
		if created {
			_ = os.Remove(s.dir) // an empty folder does no harm
		}
		return nil, err
	}
	return server, nil
}

// announce tells whoever waits that the mount works.
func (s *service) announce(server *fusefs.Server) error {
	// The working folder's file system must stay free to unmount.
	if err := os.Chdir("/"); err != nil {
		return err
	}
	if !s.quiet {
		passthrough, end := "off", "press Ctrl-C"
		if server.Passthrough() {
			passthrough = "on"
		}
		if s.parent != nil {
			end = "run: fencefs unmount " + plain.Shell(s.dir)
		}
		s.stderr.line("fencefs: mounted %s as %s (process %d, passthrough %s); to end it, %s",
			plain.Name(s.dir), plain.Name(s.user), os.Getpid(), passthrough, end)
	}
	if s.parent != nil {
		return s.parent.Release()
	}
	s.notify("READY=1")
	return nil
}

// notify is for the foreground only: a daemon is not the process that systemd waits for.
func (s *service) notify(state string) {
	if s.parent != nil {
		return
	}
	if err := daemon.Notify(state); err != nil {
		s.journal.say("cannot notify systemd: %v", err)
	}
}

// serve returns when the mount is gone.
func (s *service) serve(server *fusefs.Server, stop, hangup <-chan os.Signal) error {
	// Reloads run apart, so that a stuck storage cannot hold up the unmount.
	done := make(chan struct{})
	defer close(done)
	go s.followConfig(hangup, done)
	go s.followCatalog(done)

	unmounted := make(chan struct{})
	go func() {
		server.Wait()
		close(unmounted)
	}()
	select {
	case <-unmounted:
		return nil
	case <-stop:
	}
	s.notify("STOPPING=1")
	return server.Unmount()
}
