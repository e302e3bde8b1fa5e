package localfs_test

import (
	"fmt"
	"io"
	"log"
	"os"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/vfs/localfs"
)

func ExampleNew() {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	folder, err := localfs.New(dir)
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _, _ = folder.(io.Closer).Close(), os.RemoveAll(dir) }()

	// ".." stops at the folder.
	fmt.Println(afero.WriteFile(folder, "../../note.txt", []byte("hello"), 0o644))
	fmt.Println(afero.Exists(afero.NewOsFs(), dir+"/note.txt"))
	// Output:
	// <nil>
	// true <nil>
}
