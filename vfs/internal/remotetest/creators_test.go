//go:build linux

package remotetest

import (
	"errors"
	"fmt"
	"os"
	"sync"
	"testing"
)

// The hosts have no catalog, whose lock would make them take turns. This test runs
// alone for the reason that TestAFailedUploadReachesClose gives.
func TestOfRacingAddOnlyCreatorsOneWins(t *testing.T) {
	onEachRemote(t, func(t *testing.T, s *server) {
		var hosts [2]*host
		for i := range hosts {
			hosts[i] = newHost(t, people).with("s", s)
			hosts[i].mount("adder")
		}
		want := files{}
		for round := range 12 {
			name := fmt.Sprint("f", round)
			// In every other round, both have opened the file before either closes it.
			var all, opened sync.WaitGroup
			opened.Add(len(hosts))
			var failures [len(hosts)]error
			for i, h := range hosts {
				all.Go(func() {
					f, err := os.OpenFile(h.path("adder/s/"+name), os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o644)
					if opened.Done(); round%2 == 0 {
						opened.Wait()
					}
					if err == nil {
						_, err = fmt.Fprint(f, "by host ", i)
						err = errors.Join(err, f.Close())
					}
					failures[i] = err
				})
			}
			all.Wait()
			winner := 0
			if failures[0] != nil {
				winner = 1
			}
			if lost := failures[1-winner]; failures[winner] != nil || !errors.Is(lost, os.ErrExist) && !errors.Is(lost, os.ErrPermission) {
				t.Fatalf("the creators of %s got %v, want one success and one refusal", name, failures)
			}
			want[name] = fmt.Sprint("by host ", winner)
		}
		hosts[0].stores(s, ".", want)
	})
}
