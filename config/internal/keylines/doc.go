// Package keylines finds the line on which each key of a TOML document stands.
//
// The TOML parser keeps no positions for the entries of an array of tables, and
// a rule is just that. This scanner reads keys and steps over values. It does
// not judge syntax: on a broken document it ends, with lines that mean little.
package keylines
