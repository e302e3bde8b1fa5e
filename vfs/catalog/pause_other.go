//go:build !linux

package catalog

import "time"

func pause(d time.Duration) { time.Sleep(d) }
