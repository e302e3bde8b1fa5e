// Package text turns a file, as an editor or a shell saved it, into UTF-8 with
// \n line ends. It follows what the file marks and guesses no code page: a wrong
// guess would change a name, and a ban on a changed name bans nothing.
package text
