// Package zikula turns Zikula's permission table, groups and users into
// component rules.
//
// The first rule that matches decides, so a rule that is left out, or that
// matches less than it did, lets a later and higher one through. Every rule that
// binds anyone is therefore carried over exactly, or the import stops.
package zikula
