package engine_test

import (
	"fmt"
	"log"
	"slices"
	"time"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

func newsroom() *engine.Policy {
	p, err := engine.New(policy.Spec{
		Storages: map[string]policy.Storage{"media": {}},
		Groups: map[string]policy.Group{"editors": {
			Mounts:      []string{"/media/team", "/media/home/{user}"},
			Permissions: policy.Permissions{Default: policy.Table{Level: "manage"}},
		}},
		Users: map[string]policy.User{"alice": {Groups: []string{"editors"}}},
		Rules: []policy.Rule{{
			Description: "contracts are kept",
			Who:         []string{"group:editors"},
			Path:        "/media/team/contracts",
			Deny:        []string{"deleteFile"},
			ValidUntil:  time.Date(2027, 7, 1, 0, 0, 0, 0, time.UTC),
		}},
		ComponentRules: []policy.ComponentRule{
			{Who: []string{"group:editors"}, Component: "Media:watermark:", Instance: "(1|2)::", Level: "edit"},
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	return p
}

func Example() {
	p, err := engine.New(policy.Spec{
		Storages: map[string]policy.Storage{"work": {}},
		Users:    map[string]policy.User{"agent": {Mounts: []string{"/work"}}},
		Rules: []policy.Rule{
			{Who: []string{"everyone"}, Path: "/work", Match: []string{".env"}, Deny: []string{"readFile"}},
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	agent, err := p.User("agent")
	if err != nil {
		log.Fatal(err)
	}
	for _, path := range []string{"/work/app/main.go", "/work/app/.env"} {
		fmt.Println(path, agent.Allows(engine.Request{Op: policy.ReadFile, Path: path, At: time.Now()}))
	}
	// Output:
	// /work/app/main.go true
	// /work/app/.env false
}

func ExampleNew() {
	_, err := engine.New(policy.Spec{
		Storages: map[string]policy.Storage{"media": {}},
		Users:    map[string]policy.User{"alice": {Mounts: []string{"/meida/team"}}},
	})
	fmt.Println(err)
	// Output: users.alice.mounts: unknown storage "meida" in "/meida/team"; the nearest is "media"
}

func ExamplePolicy_Identify() {
	bob, err := newsroom().Identify(policy.Identity{Name: "bob", Groups: []string{"editors"}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(bob.Mounts())
	// Output: [/media/team /media/home/bob]
}

func ExamplePolicy_Warnings() {
	for _, warning := range newsroom().Warnings(time.Date(2028, 1, 1, 0, 0, 0, 0, time.UTC)) {
		fmt.Println(warning)
	}
	// Output: rules[1]: the rule expired on 2027-07-01T00:00:00Z; remove it or change valid_until
}

func ExampleSubject_Decide() {
	alice, err := newsroom().User("alice")
	if err != nil {
		log.Fatal(err)
	}
	// Moving the contracts away would get round the deny.
	decision := alice.Decide(engine.Request{
		Op: policy.MoveFolder, Path: "/media/team/contracts", Target: "/media/home/alice/old",
		Inside: slices.Values([]engine.Entry{{Path: "lease.pdf"}}),
		At:     time.Date(2027, 3, 1, 0, 0, 0, 0, time.UTC),
	})
	for _, reason := range decision.Reasons {
		fmt.Println(reason.Allowed, reason.Right, reason.Path, reason.By)
	}
	// Output:
	// true moveFolder /media/team/contracts table
	// true writeFolder /media/team table
	// true writeFolder /media/home/alice table
	// false deleteFile /media/team/contracts rule
}

func ExampleSubject_Listing() {
	alice, err := newsroom().User("alice")
	if err != nil {
		log.Fatal(err)
	}
	shows := alice.Listing("/media/home", time.Now())
	fmt.Println(shows("alice", true), shows("bob", true))
	// Output: true false
}

func ExampleSubject_DecideComponent() {
	alice, err := newsroom().User("alice")
	if err != nil {
		log.Fatal(err)
	}
	for _, level := range []string{"read", "delete"} {
		decision, err := alice.DecideComponent("Media:watermark:", "2::", level)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(level, decision.Allowed)
	}
	// Output:
	// read true
	// delete false
}
