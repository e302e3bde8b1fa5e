//go:build linux || darwin

package main

import "time"

// followCatalog logs when the catalog becomes unreadable and when it recovers,
// until done. Programs on the mount see only EIO.
func (s *service) followCatalog(done <-chan struct{}) {
	poll := time.NewTicker(pollInterval)
	defer poll.Stop()
	for broken := false; ; {
		select {
		case <-done:
			return
		case <-poll.C:
		}
		switch err := s.sys.CatalogError(); {
		case err != nil && !broken:
			s.journal.say("the catalog cannot be read, so the storages that use it refuse everything: %v", err)
			broken = true
		case err == nil && broken:
			s.journal.say("the catalog can be read again")
			broken = false
		}
	}
}
