//go:build linux

// Bench times file workloads on fencefs mounts, beside a plain folder and, where
// they are installed, bindfs and mergerfs. Run it as root for passthrough:
//
//	go run ./fusefs/internal/bench [-rounds N] [-dir FOLDER] [-small | -scale]
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"syscall"
	"text/tabwriter"
	"time"
)

func main() {
	rounds := flag.Int("rounds", 5, "how often to run each workload; the median counts")
	dir := flag.String("dir", "", "a folder on the disk to measure (default: the temporary folder)")
	scale := flag.Bool("scale", false, "measure large listings and memory instead; drops the kernel's caches")
	small := flag.Bool("small", false, "run only the workloads on small files")
	flag.Parse()
	chosen := slices.Concat(onLargeFiles, onSmallFiles)
	if *small {
		chosen = onSmallFiles
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, *dir, max(*rounds, 1), *scale, chosen)
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, dir string, rounds int, scale bool, workloads []workload) (err error) {
	lab, err := newLab(dir)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, lab.close()) }()
	if scale {
		return measureScale(ctx, lab, rounds)
	}
	return compare(ctx, lab, rounds, workloads)
}

// compare takes the subjects in turn within each round, so that noise hits all alike.
func compare(ctx context.Context, lab *lab, rounds int, workloads []workload) error {
	subjects, err := lab.mountAll()
	if err != nil {
		return err
	}
	times := map[[2]string][]time.Duration{}
	for range rounds {
		for _, s := range subjects {
			if len(workloads) > len(onSmallFiles) {
				if err := warmUp(s.dir); err != nil {
					return err
				}
			}
			for _, w := range workloads {
				took, err := timed(ctx, func() error { return w.run(s.dir) })
				if err != nil {
					return fmt.Errorf("%s on %s: %w", w.name, s.name, err)
				}
				times[[2]string{w.name, s.name}] = append(times[[2]string{w.name, s.name}], took)
			}
		}
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', tabwriter.AlignRight)
	header := "\t"
	for _, s := range subjects {
		header += s.name + "\t"
	}
	rows := []string{header}
	for _, w := range workloads {
		row, native := w.name+"\t", median(times[[2]string{w.name, subjects[0].name}])
		for _, s := range subjects {
			took := median(times[[2]string{w.name, s.name}])
			row += fmt.Sprintf("%d ms %5.1fx\t", took.Milliseconds(), float64(took)/float64(native))
		}
		rows = append(rows, row)
	}
	for _, row := range rows {
		_, _ = fmt.Fprintln(table, row) // Flush reports a failure
	}
	return table.Flush()
}

func timed(ctx context.Context, work func() error) (time.Duration, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	start := time.Now()
	err := work()
	return time.Since(start), err
}

func median(times []time.Duration) time.Duration {
	return slices.Sorted(slices.Values(times))[len(times)/2]
}
