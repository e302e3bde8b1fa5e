// Package samples finds one name for each way in which a set of globs can sort names.
//
// There is no end of names, but rules see only which of their globs a name matches. So
// what holds for these samples holds for every name. The globs are run side by side as
// automata, over one character of each kind that they tell apart.
package samples
