package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"unicode/utf8"

	"github.com/BurntSushi/toml"

	"github.com/fencefs/fencefs/config/internal/keylines"
	"github.com/fencefs/fencefs/config/internal/text"
	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/engine"
)

const maxFileBytes = 64 << 20

var (
	errNotRegular = errors.New("not a regular file; name the file itself")
	errTooLarge   = fmt.Errorf("larger than %d MiB, the limit for a configuration or an export; check that it is the right file", maxFileBytes>>20)
)

// Load reads and checks a configuration. It does not touch the storages. The
// error is a [policy.Problems], or an [fs.PathError] if the file cannot be read.
func Load(file string) (*Config, error) {
	data, err := readFile(file)
	if err != nil {
		return nil, err
	}
	given, err := absolute(file)
	if err != nil {
		return nil, &fs.PathError{Op: "load", Path: file, Err: err}
	}
	// The base name alone: reasons reach confined users, who must see no host path.
	dir, name := filepath.Split(given)
	c, err := parse(printable(name), string(data), follow(dir).end())
	if err != nil {
		return nil, err
	}
	// The file that was read stays protected even if a link is changed before Open.
	c.protected = []string{given, follow(given).end()}
	return c, nil
}

func readFile(file string) ([]byte, error) {
	refuse := func(why error) ([]byte, error) { return nil, &fs.PathError{Op: "load", Path: file, Err: why} }
	// Without O_NONBLOCK, opening a named pipe would wait for a writer.
	f, err := os.OpenFile(file, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	defer f.Close() //nolint:errcheck // only read
	info, err := f.Stat()
	switch {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return refuse(errNotRegular)
	case info.Size() > maxFileBytes:
		return refuse(errTooLarge)
	}
	var data bytes.Buffer
	data.Grow(int(info.Size()) + bytes.MinRead)
	if _, err := io.Copy(&data, io.LimitReader(f, maxFileBytes+1)); err != nil {
		return nil, err
	}
	if data.Len() > maxFileBytes {
		return refuse(errTooLarge)
	}
	return data.Bytes(), nil
}

// parse takes the content of the file called name. Storage paths are relative to dir.
func parse(name, content, dir string) (*Config, error) {
	decoded, err := text.DecodeFile(name, []byte(content))
	if err != nil {
		return nil, err
	}
	values, lines, err := parseTOML(name, decoded)
	if err != nil {
		return nil, err
	}
	d := &decoder{locate: func(key ...string) policy.Source {
		return policy.Source{File: name, Line: lines.Line(key...)}
	}}
	c := decodeConfig(value{decoder: d, raw: values}, dir)
	if err := d.err(); err != nil {
		return nil, err
	}
	if c.policy, err = engine.New(c.spec); err != nil {
		return nil, err
	}
	return c, nil
}

// parseTOML decodes to maps, since the parser matches the fields of a struct in
// any letter case and would pick between deny and Deny at random.
func parseTOML(name, text string) (map[string]any, *keylines.Index, error) {
	refuse := func(line int, message string) (map[string]any, *keylines.Index, error) {
		return nil, nil, policy.Problems{{Source: policy.Source{File: name, Line: line}, Message: message}}
	}
	lines := keylines.Scan(text)
	if lines.TooDeep != 0 {
		return refuse(lines.TooDeep, fmt.Sprintf("keys or lists are nested more than %d deep; look for a missing ] or }", keylines.MaxDepth))
	}
	var values map[string]any
	if _, err := toml.Decode(text, &values); err != nil {
		syntax := toml.ParseError{Message: err.Error()}
		errors.As(err, &syntax)
		return refuse(syntax.Position.Line, syntaxMessage(text, syntax))
	}
	if lines.Redefined != 0 {
		return refuse(lines.Redefined, "invalid TOML: this key is already defined; write it in one place")
	}
	return values, lines, nil
}

var capitalBoolean = regexp.MustCompile(`=\s*(True|TRUE|False|FALSE)\b`)

// typingHint names what is wrong with a line of invalid TOML that looks right.
func typingHint(line string) string {
	switch {
	case strings.ContainsAny(line, "\u00a0\u202f\u3000\u200b\ufeff"):
		return "; the line has a no-break or invisible space, as text from a web page does, so type it again"
	case strings.ContainsAny(line, "“”„‘’"):
		return `; the line has typographic quotes, so replace them with "`
	case capitalBoolean.MatchString(line):
		return "; write true and false in lower case"
	}
	return ""
}

// printable quotes text that could disturb a terminal or forge a log line.
func printable(s string) string {
	if !utf8.ValidString(s) || strings.ContainsFunc(s, func(r rune) bool { return !strconv.IsPrint(r) }) {
		return strconv.Quote(s)
	}
	return s
}
