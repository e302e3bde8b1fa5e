package wording

import "strings"

// RightNames is in the order of the constants of policy.Rights.
var RightNames = []string{
	"addFile", "readFile", "writeFile", "copyFile", "moveFile", "renameFile", "deleteFile",
	"addFolder", "readFolder", "writeFolder", "copyFolder", "moveFolder", "renameFolder",
	"deleteFolder", "recursivedeleteFolder",
	"readMetadata", "writeMetadata", "downloadFolder", "comment", "moderate", "share", "administer",
}

// RightNamed returns the bit of the right with that name, in any letter case, or 0.
func RightNamed(name string) uint32 {
	for i, known := range RightNames {
		if strings.EqualFold(name, known) {
			return 1 << i
		}
	}
	return 0
}
