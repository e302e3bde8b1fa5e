// Package loopback starts the servers that tests and benchmarks of remote storages
// need, on 127.0.0.1 and with credentials of their own, and ends them again.
package loopback
