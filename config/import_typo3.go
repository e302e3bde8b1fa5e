package config

import (
	"errors"
	"path/filepath"
	"slices"
	"time"

	"github.com/fencefs/fencefs/config/internal/typo3"
	"github.com/fencefs/fencefs/policy"
)

// TYPO3Export names the files that hold a TYPO3 site's backend file permissions:
// either the four tables or a snippet. docs/import.md has the queries.
type TYPO3Export struct {
	// Users, Groups, FileMounts and Storages are be_users, be_groups,
	// sys_filemounts and sys_file_storage, each as JSON or CSV.
	Users, Groups, FileMounts, Storages string
	// Snippet is one file of user TSconfig.
	Snippet string
	// SiteRoot is the site's public folder, from which relative base paths start.
	SiteRoot string
	// SiteTSconfig are the files that count for every user, in TYPO3's order.
	SiteTSconfig []string
	// Includes has the file for each name in tsconfig_includes or an @import.
	Includes map[string]string
}

// ImportTYPO3 returns a configuration for the users who can sign in now or later.
// It reads only the files that are named. The error for their content is a
// [policy.Problems].
func ImportTYPO3(export TYPO3Export) (*Imported, error) {
	var err error
	read := func(file string) (f typo3.File) {
		if err == nil {
			f.Name, f.Data, err = readExport(file)
		}
		return f
	}
	site := typo3.Site{Includes: map[string]typo3.File{}, Now: time.Now()}
	if export.SiteRoot != "" {
		site.Root, err = filepath.Abs(export.SiteRoot)
	}
	for _, file := range export.SiteTSconfig {
		site.TSconfig = append(site.TSconfig, read(file))
	}
	for _, name := range sortedKeys(export.Includes) {
		site.Includes[name] = read(export.Includes[name])
	}
	var body string
	var notes []policy.Problem
	switch tables := []string{export.Users, export.Groups, export.FileMounts, export.Storages}; {
	case export.Snippet == "" && !slices.Contains(tables, ""):
		if files := (typo3.Tables{Users: read(tables[0]), Groups: read(tables[1]), Mounts: read(tables[2]), Storages: read(tables[3])}); err == nil {
			body, notes, err = typo3.Convert(files, site)
		}
	case export.Snippet != "" && slices.Max(tables) == "":
		if file := read(export.Snippet); err == nil {
			body, notes, err = typo3.ConvertSnippet(file, site)
		}
	default:
		err = errors.New("name either all four tables or one snippet of TSconfig")
	}
	if err != nil {
		return nil, err
	}
	return imported("TYPO3", body, notes)
}
