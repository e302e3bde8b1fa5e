package policy

import (
	"fmt"
	"iter"
	"math/bits"
	"strings"
)

// Rights is a set of rights. Each constant is a set of one; combine them with |.
type Rights uint32

// The fifteen file rights carry TYPO3's names. The other seven guard what is
// known about a file rather than the file itself.
const (
	AddFile Rights = 1 << iota
	ReadFile
	WriteFile
	CopyFile
	MoveFile
	RenameFile
	DeleteFile
	AddFolder
	ReadFolder
	WriteFolder
	CopyFolder
	MoveFolder
	RenameFolder
	DeleteFolder
	RecursiveDeleteFolder
	ReadMetadata
	WriteMetadata
	DownloadFolder
	Comment
	Moderate
	Share
	Administer
)

const (
	allRights = Administer<<1 - 1
	// harmless rights change nothing at the path where they are held.
	harmless     = ReadFile | ReadFolder | CopyFile | CopyFolder | ReadMetadata | DownloadFolder
	listing      = ReadFolder | CopyFolder | DownloadFolder
	adding       = AddFile | AddFolder
	deleting     = DeleteFile | DeleteFolder | RecursiveDeleteFolder
	fileRights   = AddFile | ReadFile | WriteFile | CopyFile | MoveFile | RenameFile | DeleteFile
	folderRights = AddFolder | ReadFolder | WriteFolder | CopyFolder | MoveFolder | RenameFolder |
		DeleteFolder | RecursiveDeleteFolder | DownloadFolder
)

// rightNames is in the order of the constants.
var rightNames = []string{
	"addFile", "readFile", "writeFile", "copyFile", "moveFile", "renameFile", "deleteFile",
	"addFolder", "readFolder", "writeFolder", "copyFolder", "moveFolder", "renameFolder",
	"deleteFolder", "recursivedeleteFolder",
	"readMetadata", "writeMetadata", "downloadFolder", "comment", "moderate", "share", "administer",
}

// ParseRight returns the right with the given name, in any letter case. Its
// error suggests the nearest valid name.
func ParseRight(name string) (Rights, error) {
	if right := rightNamed(name); right != 0 {
		return right, nil
	}
	return 0, fmt.Errorf("unknown right %q%s", name, suggestion(name, rightNames))
}

func rightNamed(name string) Rights {
	for i, known := range rightNames {
		if strings.EqualFold(name, known) {
			return 1 << i
		}
	}
	return 0
}

// Has reports whether r includes every right in want.
func (r Rights) Has(want Rights) bool { return r&want == want }

// AppliesTo reports whether r names an operation that a folder, or else a file,
// can undergo. The metadata and sharing rights apply to both.
func (r Rights) AppliesTo(folder bool) bool {
	if folder {
		return r&fileRights == 0
	}
	return r&folderRights == 0
}

// OnFile returns those of r that mean something on a single file.
func (r Rights) OnFile() Rights { return r &^ folderRights &^ AddFile }

// String returns the names of the rights, separated by commas, or "none".
func (r Rights) String() string {
	var names []string
	for right := range r.each() {
		names = append(names, rightNames[bits.TrailingZeros32(uint32(right))])
	}
	if names == nil {
		return "none"
	}
	return strings.Join(names, ", ")
}

// MarshalText writes what String returns.
func (r Rights) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText reads what MarshalText writes.
func (r *Rights) UnmarshalText(text []byte) error {
	var set Rights
	if string(text) != "none" {
		for name := range strings.SplitSeq(string(text), ",") {
			right, err := ParseRight(strings.TrimSpace(name))
			if err != nil {
				return err
			}
			set |= right
		}
	}
	*r = set
	return nil
}

func (r Rights) each() iter.Seq[Rights] {
	return func(yield func(Rights) bool) {
		for rest := r & allRights; rest != 0; rest &= rest - 1 {
			if !yield(rest.first()) {
				return
			}
		}
	}
}

func (r Rights) first() Rights { return r & -r }
