package config_test

import (
	"fmt"
	"log"

	"github.com/fencefs/fencefs/config"
)

func ExampleImportTYPO3() {
	result, err := config.ImportTYPO3(config.TYPO3Export{Snippet: "testdata/editors.tsconfig"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Notes[0]) // result.TOML is the configuration
	// Output: editors.tsconfig:4: deleteFile = "false" grants the right, here as in TYPO3, where only 0 or nothing means off; write 0 or 1
}
