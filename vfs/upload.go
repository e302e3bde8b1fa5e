package vfs

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"regexp"
	"strings"
	"syscall"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

// Collision says what [FS.Upload] does when the name is taken.
type Collision int

const (
	// Cancel fails with EEXIST.
	Cancel Collision = iota
	// Rename takes the first free name of f_01.txt to f_99.txt, and then a random one.
	Rename
	// Replace replaces the file, which also needs writeFile on it.
	Replace
)

// UploadFolder returns where uploads go by default: the user's upload folder, else
// a group's, else user_upload in their first writable mount, unless
// [System.SetUploadFolder] overrides that. It fails if the view holds no such folder.
func (v *FS) UploadFolder() (string, error) {
	folder := v.session.binding().subject.UploadFolder()
	if choose := v.session.system.uploadFolder.Load(); choose != nil && *choose != nil {
		folder = (*choose)(v.session.user, folder)
	}
	if folder = path.Join("/", folder); folder == "/" || !engine.Within(folder, v.root) {
		return "", &fs.PathError{Op: "upload", Path: "/", Err: syscall.EACCES}
	}
	return v.relative(folder), nil
}

// Upload stores content as the file name in folder, and returns the path that it
// got. name must be a single segment. If folder is "", it is the [FS.UploadFolder],
// which is made if it is missing and the user may add it. Rights are checked
// before content is read, and the file appears whole or not at all. An error of
// content's is returned inside the [*fs.PathError].
func (v *FS) Upload(folder, name string, content io.Reader, collision Collision) (string, error) {
	var names []string
	if folder != "" {
		names = []string{folder}
	}
	u := upload{call: v.begin(names...), name: name, collision: collision, makeFolder: folder == ""}
	if u.makeFolder {
		var err error
		if folder, err = v.UploadFolder(); err != nil {
			return "", u.end("upload", name, u.forbid(engine.Request{Op: policy.AddFile, Path: "/"}, syscall.EACCES,
				"the user has no upload folder here; give them a writable mount, or name a folder"))
		}
	}
	if err := u.end("upload", folder+"/"+name, u.run(folder, content)); err != nil {
		return "", err
	}
	return v.relative(u.target.path), nil
}

type upload struct {
	call
	name       string
	collision  Collision
	makeFolder bool

	folder   entry
	target   entry
	attempts int
}

func (u *upload) run(folder string, content io.Reader) (err error) {
	if u.name == "" || u.name == "." || u.name == ".." || strings.ContainsAny(u.name, "/\\\x00") ||
		u.collision < Cancel || u.collision > Replace {
		return syscall.EINVAL
	}
	if u.folder, err = u.findToChange(folder, follow); err != nil {
		return err
	}
	var missing []entry
	if u.makeFolder {
		if missing, err = u.planFolders(u.folder, 0); err != nil {
			return err
		}
	}
	if err := u.chooseTarget(); err != nil {
		return err
	}
	if err := u.makeFolders(missing, 0o777); err != nil {
		return err
	}
	u.leave() // content can take any time
	d := newDraft(u.target.store, u.folder.name)
	d.progress = u.view.progress
	settled := false
	defer func() { // content is the caller's code, and may panic
		if !settled {
			d.discard()
		}
	}()
	if err := u.fill(d, content); err != nil {
		return err
	}
	if err := u.settle(d); err != nil {
		return err
	}
	settled = true
	return syncFolder(d.store, u.folder.name)
}

// fill writes the draft. It takes the mode of a file that it replaces, whatever the umask.
func (u *upload) fill(d *draft, content io.Reader) error {
	if !u.target.exists || !u.target.info.Mode.IsRegular() {
		return d.write(d.name, 0o666, content)
	}
	perm := u.target.info.Mode.Perm()
	if err := d.write(d.name, perm, content); err != nil {
		return err
	}
	return d.store.Chmod(d.name, perm)
}

// chooseTarget finds the name to take, and checks the rights for it.
func (u *upload) chooseTarget() error {
	for {
		u.target = u.look(path.Join(u.folder.path, numbered(u.name, u.attempts)))
		if !u.target.exists || u.collision != Rename {
			break
		}
		u.attempts++
	}
	var err error
	if u.target, err = u.unlessFaulty(u.target); err != nil {
		return err
	}
	u.target.hidden = u.target.hidden || u.folder.hidden
	req := u.target.request(policy.AddFile)
	switch req.Replaces = u.target.exists; {
	case req.Replaces && u.collision == Cancel:
		return syscall.EEXIST
	case u.target.isFolder():
		return syscall.EISDIR
	}
	return u.permitArrival(&u.target, req)
}

// settle names the draft, choosing again whenever someone else has taken the name.
func (u *upload) settle(d *draft) error {
	req := u.target.request(policy.AddFile)
	req.Replaces = u.target.exists
	if err := u.reenter(func() error { return u.permit(req) }, &u.target); err != nil {
		return err
	}
	d.store.layout.Lock()
	defer d.store.layout.Unlock()
	for tries := 8; ; tries-- {
		err := u.christen(d)
		if tries == 0 || !errors.Is(err, syscall.EEXIST) {
			return err
		}
		u.events = u.events[:max(len(u.events)-1, 0)]
		if err := u.chooseTarget(); err != nil {
			return err
		}
	}
}

func (u *upload) christen(d *draft) error {
	act := func() error { return d.rename(&u.target) }
	if u.target.exists {
		return u.keeping(act, loss{&u.target, causeReplace, true})
	}
	return u.recordNew(&u.target, false, act)
}

var numberSuffix = regexp.MustCompile(`_[0-9][0-9]$`)

func numbered(name string, attempt int) string {
	if attempt == 0 {
		return name
	}
	extension := path.Ext(name[1:])
	stem := numberSuffix.ReplaceAllString(strings.TrimSuffix(name, extension), "")
	if attempt > 99 {
		return stem + "_" + strings.ToLower(rand.Text()[:6]) + extension
	}
	return fmt.Sprintf("%s_%02d%s", stem, attempt, extension)
}
