// Package wholefile writes a local file so that it appears whole or not at all.
package wholefile
