package typo3

import (
	"cmp"
	"fmt"
	"strings"
)

const (
	// needListing are the operations in which TYPO3 reads a folder on the way.
	needListing = addFile | copyFile | moveFile | addFolder | copyFolder | moveFolder | renameFolder | deleteFolder | recursiveDelete
	copying     = copyFile | copyFolder
	moving      = moveFile | moveFolder
)

// departure is one way in which someone's rights are not their flags.
type departure struct {
	lost flags
	why  string
}

func (d departure) String() string {
	if d.lost == 0 {
		return d.why
	}
	return fmt.Sprintf("no %s, since %s", d.lost, d.why)
}

// narrow returns the rights with which fencefs does no more in one storage, or in
// any plain one for nil, than TYPO3 does with the flags.
func narrow(f flags, store *storage) (flags, []departure) {
	var all []departure
	withhold := func(lost flags, why string) {
		if lost &= f; lost != 0 {
			f &^= lost
			all = append(all, departure{lost, why})
		}
	}
	if store != nil && !store.browsable {
		f &^= needListing // the storage has a note that says so
	}
	if !f.has(readFolder) {
		withhold(needListing, "TYPO3 also needs readFolder for that")
	}
	if !f.has(deleteFolder | deleteFile) {
		withhold(recursiveDelete, "TYPO3 also needs deleteFolder and deleteFile for that")
	}
	if f.has(writeFile|writeFolder) && f&(replaceFile|deleteFile) == 0 {
		withhold(renameFile, "with writeFile it could replace another file, for which TYPO3 needs replaceFile or deleteFile")
	}
	return f &^ replaceFile, all
}

// remarks tell where rights that are kept reach less far than in TYPO3, or work in another way.
func remarks(given, kept flags) (all []departure) {
	if idle := kept & (addFolder | renameFolder); idle != 0 && !kept.has(writeFolder) {
		all = append(all, departure{why: idle.String() + " can do nothing without writeFolder, though it can in TYPO3"})
	}
	switch given & (writeFile | replaceFile) {
	case replaceFile:
		all = append(all, departure{why: "replaceFile is lost, since replacing a file needs writeFile here"})
	case writeFile:
		all = append(all, departure{why: "writeFile is kept without replaceFile, though fencefs cannot tell an upload over a file from an edit"})
	}
	return all
}

// narrowFor sets what a user is to hold where they have mounts, and notes each departure.
func (c *converter) narrowFor(user *holder, s standing, mounts []mount) {
	writable := map[*storage]bool{}
	for _, m := range mounts {
		writable[m.store] = writable[m.store] || m.writable && m.store.takesChanges()
	}
	c.spend(user.place, len(c.storages)+len(writable)*len(writable))
	user.general, _ = narrow(s.in(nil), nil)
	user.held = map[*storage]flags{}
	var found departures
	var stores []*storage
	for _, store := range c.storages {
		if _, mounted := writable[store]; !mounted || c.stops != nil {
			continue
		}
		kept, all := narrow(s.in(store), store)
		if writable[store] {
			all = append(all, remarks(s.in(store), kept)...)
		}
		if user.held[store] = kept; store.online {
			stores = append(stores, store)
			found.add(store, all...)
		}
	}
	narrowBetween(stores, user.held, writable, &found)
	c.noteDepartures(user.place, found)
}

// narrowBetween looks at what can pass from one storage to another. In fencefs the
// target needs only writeFolder, and takes folders too.
func narrowBetween(stores []*storage, held map[*storage]flags, writable map[*storage]bool, found *departures) {
	takes := func(store *storage) bool { return writable[store] && held[store].has(writeFolder) }
	sends := func(store *storage) flags {
		if takes(store) {
			return held[store] & (copying | moving)
		}
		return held[store] & copying
	}
	withhold := func(store *storage, lost flags, why string) {
		held[store] &^= lost
		found.add(store, departure{lost, why})
	}
	for _, to := range stores {
		for _, from := range stores {
			if from == to || !takes(to) || sends(from) == 0 {
				continue
			}
			if !to.browsable || !held[to].has(readFolder) {
				withhold(to, writeFolder, "it would let in copies and moves from other storages, for which TYPO3 has to read the folder")
				continue
			}
			// With these, TYPO3 too gets a folder across, piece by piece.
			if sends(from).has(copyFolder) && (!held[to].has(addFolder) || !held[from].has(copyFile)) {
				withhold(from, copyFolder, "it would also reach other storages, for which TYPO3 needs copyFile, and addFolder there")
			}
			if sends(from).has(moveFolder) && (!held[to].has(addFolder) || !held[from].has(moveFile|deleteFolder)) {
				withhold(from, moveFolder, "it would also reach other storages, for which TYPO3 needs moveFile and deleteFolder, and addFolder there")
			}
		}
	}
}

// departures gathers the storages for each departure, so that it takes one note.
type departures struct {
	order []departure
	paths map[departure][]string
}

func (ds *departures) add(store *storage, all ...departure) {
	for _, d := range all {
		if ds.paths == nil {
			ds.paths = map[departure][]string{}
		}
		if ds.paths[d] == nil {
			ds.order = append(ds.order, d)
		}
		ds.paths[d] = append(ds.paths[d], "/"+store.name)
	}
}

func (c *converter) noteDepartures(at place, found departures) {
	for _, d := range found.order {
		c.note(at, "in %s: %s", strings.Join(found.paths[d], ", "), d)
	}
}

// guardsProcessing returns the storages' folders for processed files that some user
// could otherwise remove. TYPO3 counts each as a mount of every user.
func (c *converter) guardsProcessing() (folders []folder) {
	for _, store := range c.storages {
		identifier := cmp.Or(store.processing, "_processed_")
		if !strings.Contains(identifier, ":") {
			identifier = fmt.Sprintf("%d:%s", store.uid, identifier)
		}
		if f, _ := c.resolve(identifier); f.store != nil && c.removable(f) {
			folders = append(folders, f)
		}
	}
	return folders
}

const removingFolders = moveFolder | renameFolder | deleteFolder | recursiveDelete

func (c *converter) removable(f folder) bool {
	for _, user := range c.users {
		if user.admin || user.held[f.store]&removingFolders == 0 || !f.store.takesChanges() {
			continue
		}
		for _, m := range user.reached {
			if m.writable && m.covers(f) && m.folder != f {
				return true
			}
		}
	}
	return false
}
