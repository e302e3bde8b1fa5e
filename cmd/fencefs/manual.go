package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// manualCommand is hidden: it serves packaging/build, and needs a checkout.
func (a *app) manualCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "manual DOCS DIR",
		Short: "Write the man pages",
		Long: `Write man pages below DIR: man1 from the commands' help, and man5 and man8 from the
folder DOCS of a checkout. They are dated $SOURCE_DATE_EPOCH, or else today.`,
		Example: `  fencefs manual docs ~/.local/share/man`,
		Hidden:  true,
		Args:    arguments(2, 2),
		RunE: func(cmd *cobra.Command, args []string) error {
			pages, err := pagesFromDocs(args[0])
			if err != nil {
				return misuse("%v", err).with("DOCS is the folder docs of a checkout")
			}
			return writePages(args[1], append(pages, commandPages(cmd.Root())...))
		},
	}
}

func writePages(dir string, pages []*manPage) error {
	date := time.Now()
	if seconds, err := strconv.ParseInt(os.Getenv("SOURCE_DATE_EPOCH"), 10, 64); err == nil {
		date = time.Unix(seconds, 0)
	}
	for _, p := range pages {
		file := filepath.Join(dir, fmt.Sprintf("man%d/%s.%[1]d", p.section, p.name))
		if err := os.MkdirAll(filepath.Dir(file), 0o755); err != nil {
			return err
		}
		if err := os.WriteFile(file, p.source(date), 0o644); err != nil {
			return err
		}
	}
	return nil
}

// commandPages returns fencefs(1), and a page for each command with all its subcommands.
func commandPages(root *cobra.Command) []*manPage {
	top := newManPage(root.Name(), 1, root.Short)
	top.heading("Synopsis")
	top.synopsis("fencefs", "[-c FILE] [--as USER] COMMAND [ARGUMENT...]")
	top.heading("Description")
	top.help(root.Long)
	top.heading("Commands")
	pages := []*manPage{top}
	for _, group := range root.Groups() {
		top.subheading(strings.TrimSuffix(group.Title, ":"))
		for _, cmd := range membersOf(root) {
			if cmd.GroupID == group.ID {
				page := commandPage(cmd)
				top.item(reference(page.name, 1), roff(cmd.Short))
				pages = append(pages, page)
			}
		}
	}
	top.heading("Options")
	top.flags(root.LocalFlags())
	top.heading("Examples")
	top.verbatim(root.Example)
	top.seeAlso(reference("fencefs.toml", 5), reference("mount.fencefs", 8))
	return pages
}

// membersOf returns the subcommands that help lists.
func membersOf(cmd *cobra.Command) (members []*cobra.Command) {
	for _, member := range cmd.Commands() {
		if member.IsAvailableCommand() {
			members = append(members, member)
		}
	}
	return members
}

func descendantsOf(cmd *cobra.Command) (all []*cobra.Command) {
	for _, member := range membersOf(cmd) {
		all = append(append(all, member), descendantsOf(member)...)
	}
	return all
}

func commandPage(cmd *cobra.Command) *manPage {
	p := newManPage("fencefs-"+cmd.Name(), 1, cmd.Short)
	members := descendantsOf(cmd)
	p.heading("Synopsis")
	for _, c := range append([]*cobra.Command{cmd}, members...) {
		if !c.HasAvailableSubCommands() {
			p.synopsis(c.CommandPath(), strings.TrimPrefix(c.Use, c.Name())+" [flags]")
		}
	}
	p.heading("Description")
	p.help(description(cmd))
	if len(members) > 0 {
		p.heading("Commands")
	}
	for _, member := range members {
		p.subheading(strings.TrimPrefix(member.Parent().CommandPath(), "fencefs ") + " " + member.Use)
		p.help(description(member))
		p.flags(member.LocalFlags())
		p.verbatim(member.Example)
	}
	p.heading("Options")
	p.flags(cmd.LocalFlags())
	p.flags(cmd.InheritedFlags())
	p.heading("Examples")
	p.verbatim(cmd.Example)
	p.seeAlso(reference("fencefs", 1), reference("fencefs.toml", 5))
	return p
}

func description(cmd *cobra.Command) string {
	if cmd.Long != "" {
		return cmd.Long
	}
	return cmd.Short + "."
}

func (p *manPage) flags(set *pflag.FlagSet) {
	set.VisitAll(func(flag *pflag.Flag) {
		if flag.Hidden || flag.Name == "help" {
			return
		}
		value, usage := pflag.UnquoteUsage(flag)
		tag := bold("--" + flag.Name)
		if flag.Shorthand != "" {
			tag = bold("-"+flag.Shorthand) + ", " + tag
		}
		if value != "" {
			tag += ` \fI` + roff(value) + `\fR`
		}
		if !slices.Contains([]string{"", "false", "0", "[]"}, flag.DefValue) {
			usage += " (default " + flag.DefValue + ")"
		}
		p.item(tag, roff(usage))
	})
}

// help sets a command's description. Indented lines keep their layout, and the others are filled.
func (p *manPage) help(text string) {
	const fullLine = 76 // a shorter one that ends a sentence was ended on purpose
	for paragraph := range strings.SplitSeq(text, "\n\n") {
		for lines := strings.Split(paragraph, "\n"); len(lines) > 0; {
			indented := strings.HasPrefix(lines[0], " ")
			var run []string
			run, lines = takeWhile(lines, func(line string) bool { return strings.HasPrefix(line, " ") == indented })
			if indented {
				p.verbatim(strings.Join(run, "\n"))
				continue
			}
			p.request(".PP")
			for i, line := range run {
				if i > 0 && len(run[i-1]) < fullLine && strings.HasSuffix(run[i-1], ".") {
					p.request(".br")
				}
				p.text(roff(line))
			}
		}
	}
}

func takeWhile(lines []string, fits func(string) bool) (taken, rest []string) {
	n := 0
	for n < len(lines) && fits(lines[n]) {
		n++
	}
	return lines[:n], lines[n:]
}
