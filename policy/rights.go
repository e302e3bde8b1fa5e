package policy

import (
	"fmt"
	"strings"

	"github.com/fencefs/fencefs/policy/internal/wording"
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

// ParseRight returns the right with the given name, in any letter case. Its
// error suggests the nearest valid name.
func ParseRight(name string) (Rights, error) {
	if right := Rights(wording.RightNamed(name)); right != 0 {
		return right, nil
	}
	return 0, fmt.Errorf("unknown right %q%s", name, wording.Suggestion(name, wording.RightNames))
}

// Has reports whether r includes every right in want.
func (r Rights) Has(want Rights) bool { return r&want == want }

// String returns the names of the rights, separated by commas, or "none".
func (r Rights) String() string {
	var names []string
	for i, name := range wording.RightNames {
		if r.Has(1 << i) {
			names = append(names, name)
		}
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
