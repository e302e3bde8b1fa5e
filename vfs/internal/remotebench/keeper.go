//go:build linux

package main

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"testing"
)

// keeper takes the place of a test for package loopback, and has the methods that its
// S3 and PostgreSQL servers call.
type keeper struct {
	testing.TB
	ctx      context.Context
	cleanups []func()
	failure  error
}

// withServers ends the servers that work has started, also if one of them ends work.
func withServers(ctx context.Context, work func(*keeper) error) error {
	k, done := &keeper{ctx: ctx}, make(chan struct{})
	go func() {
		defer close(done)
		k.failure = work(k)
	}()
	<-done
	for _, cleanup := range slices.Backward(k.cleanups) {
		cleanup()
	}
	return k.failure
}

func (k *keeper) Helper()                          {}
func (k *keeper) Context() context.Context         { return k.ctx }
func (k *keeper) Cleanup(cleanup func())           { k.cleanups = append(k.cleanups, cleanup) }
func (k *keeper) Fatal(args ...any)                { k.Fatalf("%s", fmt.Sprint(args...)) }
func (k *keeper) Skipf(format string, args ...any) { k.Fatalf(format, args...) }

func (k *keeper) Fatalf(format string, args ...any) {
	k.failure = fmt.Errorf(format, args...)
	runtime.Goexit()
}
