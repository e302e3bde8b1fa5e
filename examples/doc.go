// Package examples holds sample programs and configurations, each in a folder of
// its own. README.md lists them.
//
// The tests here open each configuration on a copy of its sample data and try
// every operation of its permission tables.
package examples
