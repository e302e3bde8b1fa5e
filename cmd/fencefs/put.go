package main

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

func (a *app) putCommand() *cobra.Command {
	var onCollision string
	cmd := &cobra.Command{
		Use:   "put [LOCAL|-] [PATH]",
		Short: "Upload a local file or standard input",
		Long: `Upload a local file or standard input, and print the path that it got.

PATH is the new file or an existing folder; without it, the file goes to the user's
upload folder. The file appears whole or not at all. A user who may write a file but
not add one can replace it too: it is then overwritten in place.`,
		Example: `  fencefs put photo.jpg
  fencefs put photo.jpg /media/team --on-collision rename
  date | fencefs put - /media/team/today.txt --on-collision replace`,
		Args: arguments(0, 2),
		RunE: a.inWorkspace(func(w *workspace, args []string) error {
			collision, known := map[string]vfs.Collision{"cancel": vfs.Cancel, "rename": vfs.Rename, "replace": vfs.Replace}[onCollision]
			if !known {
				return misuse("unknown --on-collision %q; use cancel, rename or replace", onCollision)
			}
			given := [2]string{"-", ""}
			copy(given[:], args)
			return w.put(given[0], given[1], collision)
		}),
	}
	cmd.Flags().StringVar(&onCollision, "on-collision", "cancel", "if the name is taken: `cancel|rename|replace`")
	return cmd
}

func (w *workspace) put(local, target string, onCollision vfs.Collision) (err error) {
	folder, name := target, filepath.Base(local)
	if target != "" && !strings.HasSuffix(target, "/") && !w.leadsToFolder(target) {
		folder, name = path.Split(rooted(target))
	} else if local == "-" {
		return misuse("standard input has no name; give the new file's path: fencefs put - /STORAGE/folder/NAME")
	}
	content := w.stdin
	if local != "-" {
		file, err := openLocal(local)
		if err != nil {
			return err
		}
		defer func() { _ = file.Close() }() // only read
		content = file
	}

	shownFolder := folder
	if folder == "" {
		if shownFolder, err = w.view.UploadFolder(); err != nil {
			return failed("%s has no upload folder", plain.Name(w.user)).
				with("give a PATH, or set upload_folder or a writable mount for the user")
		}
	}
	wanted := rooted(shownFolder + "/" + name)
	got := wanted
	if onCollision == vfs.Replace && w.mayOnlyOverwrite(wanted) {
		err = w.overwrite(wanted, content)
	} else {
		got, err = w.view.Upload(folder, name, content, onCollision)
	}
	if errors.Is(err, fs.ErrExist) && onCollision == vfs.Cancel {
		return failed("cannot put %s: %v", plain.Name(wanted), cause(err)).
			with("use --on-collision rename to keep both, or --on-collision replace")
	}
	if err != nil {
		return w.explain(err, "put", policy.AddFile, wanted)
	}
	w.stdout.line("%s", plain.Name(got))
	return nil
}

func openLocal(name string) (*os.File, error) {
	if info, err := os.Stat(name); err == nil && info.IsDir() {
		return nil, failed("%s is a folder; put takes one file", plain.Name(name)).with("for a tree, mount and use cp -r")
	}
	file, err := os.Open(name)
	if err != nil {
		return nil, failed("cannot read the local file %s: %v", plain.Name(name), cause(err))
	}
	return file, nil
}

// mayOnlyOverwrite tells whether name is a file that the user could not add.
// It only chooses the way; the view judges whichever operation follows.
func (w *workspace) mayOnlyOverwrite(name string) bool {
	if info, err := w.view.Stat(name); err != nil || !info.Mode().IsRegular() {
		return false
	}
	decision, err := w.view.Check(policy.AddFile, name, "")
	return err == nil && !decision.Allowed
}

// overwrite comes as near to an atomic replacement as writeFile allows. It reads
// all the content first, and grows the file before it touches an old byte, so
// that neither a failing source nor a full disk spoils the original.
func (w *workspace) overwrite(name string, content io.Reader) (err error) {
	file, err := w.view.OpenFile(name, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	defer closeInto(&err, file.Close)
	spool, err := os.CreateTemp("", "fencefs-put-")
	if err != nil {
		return errors.New("no room for a temporary copy: " + err.Error())
	}
	// Where an open file can be removed, not even a signal leaves it behind.
	if os.Remove(spool.Name()) != nil {
		defer func() { _ = os.Remove(spool.Name()) }()
	}
	defer closeInto(&err, spool.Close)
	size, err := io.Copy(spool, content)
	if err != nil {
		return err
	}
	old, err := file.Stat()
	if err != nil {
		return err
	}
	write := func(from, to int64) error {
		_, err := io.Copy(io.NewOffsetWriter(file, from), io.NewSectionReader(spool, from, to-from))
		return err
	}
	shared := min(size, old.Size())
	if err := write(shared, size); err != nil {
		return errors.Join(err, file.Truncate(old.Size()))
	}
	if err := write(0, shared); err != nil {
		return err
	}
	if err := file.Truncate(size); err != nil {
		return err
	}
	return file.Sync()
}
