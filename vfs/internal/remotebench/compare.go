//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"syscall"
	"time"
)

// workload is timed in the top folder of a fresh mount. afterwards is not timed, and may be nil.
type workload struct {
	title      string
	run        func(dir string) error
	afterwards func() error
}

// compare takes fencefs and its peers in turn, and starts each round with another of
// them, so that noise hits all alike.
func (l *lab) compare(ctx context.Context, w workload, peers ...subject) error {
	subjects := append([]subject{l.fencefs("", "--as", "alice", "--root", "/s")}, peers...)
	times, peaks := make([][]time.Duration, len(subjects)), make([]int64, len(subjects))
	for round := range l.rounds {
		for turn := range subjects {
			i := (round + turn) % len(subjects)
			took, peak, err := l.measure(ctx, w, subjects[i])
			if err != nil {
				return fmt.Errorf("%s: %w", subjects[i].name, err)
			}
			times[i], peaks[i] = append(times[i], took), max(peaks[i], peak)
		}
	}
	fmt.Printf("%s: median (least to most) of %d, and peak memory\n", w.title, l.rounds)
	for i, s := range subjects {
		fmt.Printf("  %-52s %s %5d MiB\n", s.name, spread(times[i]), peaks[i]>>20)
	}
	return nil
}

func (l *lab) measure(ctx context.Context, w workload, s subject) (took time.Duration, peak int64, err error) {
	syscall.Sync() // or this turn would pay for what the last one wrote
	m, err := l.mount(ctx, s)
	if err != nil {
		return 0, 0, err
	}
	start := time.Now()
	if err = w.run(m.dir); err == nil {
		took = time.Since(start)
		peak, err = m.peakMemory()
	}
	if err = errors.Join(err, m.end(), ctx.Err()); err == nil && w.afterwards != nil {
		err = w.afterwards()
	}
	return took, peak, err
}

func spread(times []time.Duration) string {
	times = slices.Sorted(slices.Values(times))
	return fmt.Sprintf("%7.3f s (%.3f to %.3f)", times[len(times)/2].Seconds(), times[0].Seconds(), times[len(times)-1].Seconds())
}
