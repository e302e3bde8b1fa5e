package engine

import (
	"iter"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/internal/wording"
)

const (
	allRights = policy.Administer<<1 - 1
	// harmless rights change nothing at the path where they are held.
	harmless     = policy.ReadFile | policy.ReadFolder | policy.CopyFile | policy.CopyFolder | policy.ReadMetadata | policy.DownloadFolder
	listing      = policy.ReadFolder | policy.CopyFolder | policy.DownloadFolder
	adding       = policy.AddFile | policy.AddFolder
	deleting     = policy.DeleteFile | policy.DeleteFolder | policy.RecursiveDeleteFolder
	fileRights   = policy.AddFile | policy.ReadFile | policy.WriteFile | policy.CopyFile | policy.MoveFile | policy.RenameFile | policy.DeleteFile
	folderRights = policy.AddFolder | policy.ReadFolder | policy.WriteFolder | policy.CopyFolder | policy.MoveFolder | policy.RenameFolder |
		policy.DeleteFolder | policy.RecursiveDeleteFolder | policy.DownloadFolder
)

func rightNamed(name string) policy.Rights { return policy.Rights(wording.RightNamed(name)) }

// TakesTarget reports whether op is a copy, a move or a rename.
func TakesTarget(op policy.Rights) bool {
	return op&(policy.CopyFile|policy.CopyFolder|policy.MoveFile|policy.MoveFolder|policy.RenameFile|policy.RenameFolder) != 0
}

// AppliesTo reports whether r names an operation that a folder, or else a file,
// can undergo. The metadata and sharing rights apply to both.
func AppliesTo(r policy.Rights, folder bool) bool {
	if folder {
		return r&fileRights == 0
	}
	return r&folderRights == 0
}

// OnFile returns those of r that mean something on a single file.
func OnFile(r policy.Rights) policy.Rights { return r &^ folderRights &^ policy.AddFile }

func eachRight(r policy.Rights) iter.Seq[policy.Rights] {
	return func(yield func(policy.Rights) bool) {
		for rest := r & allRights; rest != 0; rest &= rest - 1 {
			if !yield(firstRight(rest)) {
				return
			}
		}
	}
}

func firstRight(r policy.Rights) policy.Rights { return r & -r }
