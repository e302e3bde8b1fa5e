package tsconfig_test

import (
	"fmt"

	"github.com/fencefs/fencefs/config/internal/tsconfig"
)

func Example() {
	var tree tsconfig.Tree
	for _, text := range []string{"file {\n  read = 1\n  write = 1\n}", "file.write = 0"} {
		script, err := tsconfig.Parse(text, nil)
		if err == nil {
			err = tree.Apply(script)
		}
		if err != nil {
			fmt.Println(err)
		}
	}
	fmt.Println(tree.Root().Find("file", "read").True(), tree.Root().Find("file", "write").True())
	// Output: true false
}
