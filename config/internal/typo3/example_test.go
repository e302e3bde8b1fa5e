package typo3_test

import (
	"fmt"
	"strings"

	"github.com/fencefs/fencefs/config/internal/typo3"
)

func ExampleConvertSnippet() {
	snippet := "permissions.file.default {\n readFile = 1\n readFolder = 1\n recursivedeleteFolder = 1\n}"
	toml, notes, err := typo3.ConvertSnippet(typo3.File{Name: "user.tsconfig", Data: []byte(snippet)}, typo3.Site{})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(notes[0])
	_, group, _ := strings.Cut(toml, "[groups.typo3]\n\n")
	fmt.Print(group)
	// Output:
	// user.tsconfig: in /storage-1: no recursivedeleteFolder, since TYPO3 also needs deleteFolder and deleteFile for that
	// [groups.typo3.permissions.default]
	// readFile = true
	// readFolder = true
	// recursivedeleteFolder = false
}
