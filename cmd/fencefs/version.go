package main

import (
	"cmp"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

// The newest stored formats that this release reads. A test holds them to what is written.
const (
	catalogFormat  = 2
	versionsFormat = 1
)

type buildReport struct {
	Version        string `json:"version"`
	Commit         string `json:"commit,omitempty"`
	Go             string `json:"go"`
	Platform       string `json:"platform"`
	CatalogFormat  int    `json:"catalog_format"`
	VersionsFormat int    `json:"versions_format"`
}

// describeBuild takes the version that the go command stamps: a tag, or else one made from the commit.
func describeBuild(info *debug.BuildInfo) buildReport {
	info = cmp.Or(info, &debug.BuildInfo{})
	report := buildReport{
		Version: cmp.Or(info.Main.Version, "(devel)"), Go: runtime.Version(), Platform: runtime.GOOS + "/" + runtime.GOARCH,
		CatalogFormat: catalogFormat, VersionsFormat: versionsFormat,
	}
	for _, setting := range info.Settings {
		if setting.Key == "vcs.revision" {
			report.Commit = setting.Value
		}
	}
	return report
}

func thisBuild() buildReport {
	info, _ := debug.ReadBuildInfo()
	return describeBuild(info)
}

// versionCommand also gives root the flag --version.
func (a *app) versionCommand(root *cobra.Command) *cobra.Command {
	build := thisBuild()
	root.Version = build.Version
	root.SetVersionTemplate("fencefs {{.Version}}\n")
	root.Flags().Bool("version", false, "show the version") // cobra's own would take -v as well

	var asJSON bool
	cmd := &cobra.Command{
		Use:   "version",
		Short: "Show the version, and the stored formats that it reads",
		Example: `  fencefs version
  fencefs version --json`,
		Args: arguments(0, 0),
		RunE: func(*cobra.Command, []string) error {
			if asJSON {
				return printJSON(a.stdout, build)
			}
			a.stdout.line("fencefs %s", build.Version)
			if build.Commit != "" {
				a.stdout.line("commit %s", build.Commit)
			}
			a.stdout.line("built with %s for %s", build.Go, build.Platform)
			a.stdout.line("reads catalogs up to format %d, and kept versions up to format %d", build.CatalogFormat, build.VersionsFormat)
			return nil
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "report as JSON")
	return cmd
}
