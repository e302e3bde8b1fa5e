package vfstest

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/afero"
)

// plant makes the entry that a line describes. Its name in the storage starts at skip.
func plant(raw afero.Fs, dir, line string, skip int) error {
	name, target, isLink := strings.Cut(line[skip:], " => ")
	name, content, hasContent := strings.Cut("/"+name, "=")
	if err := raw.MkdirAll(path.Dir(name), 0o755); err != nil || strings.HasSuffix(name, "/") {
		return err
	}
	if isLink {
		return os.Symlink(target, filepath.Join(dir, name))
	}
	if !hasContent {
		content = line
	}
	return afero.WriteFile(raw, name, []byte(content), 0o644)
}

// survey returns a sorted line for each entry. If detailed, the lines also hold
// modes and the times of files.
func survey(raw afero.Fs, prefix string, detailed bool) ([]string, error) {
	var lines []string
	err := afero.Walk(raw, "/", func(name string, info fs.FileInfo, err error) error {
		if name = filepath.ToSlash(name); err != nil || name == "/" {
			return err
		}
		line, err := describe(raw, prefix+name[1:], name, info)
		if detailed {
			line += " " + info.Mode().String()
		}
		if detailed && !info.IsDir() {
			line += fmt.Sprint(" ", info.ModTime().UnixNano())
		}
		lines = append(lines, line)
		return err
	})
	slices.Sort(lines)
	return lines, err
}

func describe(raw afero.Fs, line, name string, info fs.FileInfo) (string, error) {
	switch {
	case info.IsDir():
		return line + "/", nil
	case info.Mode()&fs.ModeSymlink != 0:
		target, err := raw.(afero.LinkReader).ReadlinkIfPossible(name)
		return line + " => " + target, err
	case !info.Mode().IsRegular():
		return line + "|", nil
	}
	content, err := afero.ReadFile(raw, name)
	if string(content) != line {
		line += "=" + string(content)
	}
	return line, err
}

// leaves drops the folders that other lines imply.
func leaves(lines []string) []string {
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool {
		return strings.HasSuffix(line, "/") &&
			slices.ContainsFunc(lines, func(other string) bool { return other != line && strings.HasPrefix(other, line) })
	})
}
