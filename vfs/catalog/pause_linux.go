package catalog

import (
	"time"

	"golang.org/x/sys/unix"
)

// pause avoids time.Sleep, which on Linux takes a millisecond at the least.
func pause(d time.Duration) {
	span := unix.NsecToTimespec(d.Nanoseconds())
	_ = unix.Nanosleep(&span, nil) // a signal only ends the pause early
}
