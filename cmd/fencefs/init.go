package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/hostpath"
	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

const starterConfig = `# After a change, run: fencefs validate
# A running mount picks the change up by itself.

# A storage is a folder. Users see this one as /files.
[storages.files]
path = %s

[users.%s]
mounts = ["/files"]
# view: read. contribute: also add, edit and rename files. manage: also move and delete.
# Rights beside the level adjust it: { level = "contribute", deleteFile = true }
permissions.default = { level = "contribute" }

# Rules come before the level. The first that names a right decides it.
# [[rules]]
# description = "secrets stay hidden"
# who = ["everyone"]
# path = "/files"
# match = [".env", "*.key"]
# deny = ["manage"]
`

func (a *app) initCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "init [DIR]",
		Short: "Write a starter configuration for a folder",
		Long: `Write a starter configuration in which DIR (default .) is the storage /files. Its one
user, named after your account or --as, may read, add and edit, but not move or delete.
An existing configuration is never overwritten.`,
		Example: `  fencefs init ~/Documents
  fencefs init /srv/media -c /etc/fencefs/media.toml --as alice`,
		Args: arguments(0, 1),
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return a.writeStarter(".")
			}
			return a.writeStarter(args[0])
		},
	}
}

func (a *app) writeStarter(dir string) error {
	if info, err := os.Stat(dir); err != nil {
		return misuse("cannot use the folder %s: %v", plain.Name(dir), cause(err)).with("name a folder that exists")
	} else if !info.IsDir() {
		return misuse("%s is not a folder", plain.Name(dir))
	}
	name := a.userFlag
	if name == "" {
		name = accountName()
	} else if err := checkUserName(name); err != nil {
		return misuse("%v", err)
	}
	file := a.configFile()
	folder, err := hostpath.Follow(dir)
	if err != nil {
		return err
	}
	written, err := storagePath(folder.End, file)
	if err != nil {
		return err
	}
	err = createWhole(file, fmt.Sprintf(starterConfig, plain.TOML(written), plain.TOML(name)))
	if errors.Is(err, fs.ErrExist) {
		return failed("%s exists already; edit it, or name another file with -c", plain.Name(file))
	} else if err != nil {
		return failed("cannot write %s: %v", plain.Name(file), cause(err))
	}

	a.stdout.line("Wrote %s: %s may read, add and edit in %s, which appears as /files.",
		plain.Name(file), plain.Name(name), plain.Name(folder.End))
	a.stdout.line("")
	a.stdout.line("Next:")
	a.stdout.line("  %s", a.commandLine("ls", "/files"))
	a.stdout.line("  %s", a.commandLine("check", "deleteFile", "/files/example.txt"))
	if point := freeMountPoint(folder.End); point != "" {
		a.stdout.line("  %s", a.commandLine("mount", "--daemon", point))
		a.stdout.line("  fencefs unmount %s", plain.Shell(point))
	}
	return nil
}

// storagePath is relative if the folder lies beside or below the file, so that they can move together.
func storagePath(folder, file string) (string, error) {
	route, err := hostpath.Follow(file)
	if err != nil {
		return "", err
	}
	if base := filepath.Dir(route.End); hostpath.Within(folder, base) {
		if folder, err = filepath.Rel(base, folder); err != nil {
			return "", err
		}
	}
	if !utf8.ValidString(folder) {
		return "", misuse("TOML cannot hold the name %s, which is not UTF-8; rename the folder", plain.Name(folder))
	}
	return folder, nil
}

func accountName() string {
	account, err := user.Current()
	if err != nil || account.Username == policy.Guest || checkUserName(account.Username) != nil {
		return "me"
	}
	return account.Username
}

func checkUserName(name string) error {
	_, err := engine.New(policy.Spec{Users: map[string]policy.User{name: {}}})
	return err
}

// createWhole leaves no partial file, and never replaces one or writes through a link.
func createWhole(name, content string) error {
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = file.WriteString(content)
	closeInto(&err, file.Close)
	if err != nil {
		return errors.Join(err, os.Remove(name))
	}
	return nil
}

// freeMountPoint suggests an unused path outside the storage, or nothing.
func freeMountPoint(storage string) string {
	candidates := []string{"fenced"}
	if home, err := os.UserHomeDir(); err == nil {
		candidates = append(candidates, filepath.Join(home, "fenced"))
	}
	candidates = append(candidates, filepath.Join(os.TempDir(), "fenced-"+strconv.Itoa(os.Getpid())))
	for _, point := range candidates {
		route, err := hostpath.Follow(point)
		if err != nil || hostpath.Within(route.End, storage) {
			continue
		}
		if _, err := os.Lstat(point); errors.Is(err, fs.ErrNotExist) {
			return point
		}
	}
	return ""
}
