package policy_test

import (
	"fmt"
	"log"

	"github.com/spf13/afero"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/vfs"
)

func Example() {
	spec := policy.Spec{
		Storages: map[string]policy.Storage{"work": {}},
		Users:    map[string]policy.User{"agent": {Mounts: []string{"/work"}}},
		Rules: []policy.Rule{
			{Who: []string{"everyone"}, Path: "/work", Match: []string{".env"}, Deny: []string{"readFile"}},
		},
	}
	sys, err := vfs.New(spec, map[string]afero.Fs{"work": afero.NewMemMapFs()})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = sys.Close() }()
	agent, _ := sys.As("agent")
	for _, path := range []string{"/work/main.go", "/work/.env"} {
		decision, _ := agent.Check(policy.ReadFile, path, "")
		fmt.Println(path, decision.Allowed, decision.Reasons[0].By)
	}
	// Output:
	// /work/main.go true table
	// /work/.env false rule
}

func ExampleParseRight() {
	fmt.Println(policy.ParseRight("READFILE"))
	fmt.Println(policy.ParseRight("raedFile"))
	// Output:
	// readFile <nil>
	// none unknown right "raedFile"; the nearest is "readFile"
}
