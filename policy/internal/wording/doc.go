// Package wording holds what packages policy and engine must spell alike: the names
// of the rights, and how users' text is quoted and corrected in messages.
package wording
