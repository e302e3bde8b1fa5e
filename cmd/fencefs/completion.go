package main

import (
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
)

func (a *app) completionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "completion bash|zsh|fish",
		Short: "Print the script that makes a shell complete fencefs's arguments",
		Long: `Print the script that makes a shell complete commands, flags, users, groups, rights,
levels and paths. Paths are those that the chosen user sees, so give -c and --as first.
The Debian package installs all three scripts.`,
		Example: `  source <(fencefs completion bash)   # in ~/.bashrc
  source <(fencefs completion zsh)    # in ~/.zshrc, after compinit
  fencefs completion fish >~/.config/fish/completions/fencefs.fish`,
		Args: arguments(1, 1),
		RunE: func(_ *cobra.Command, args []string) error {
			script, known := completionScripts[args[0]]
			if !known {
				return misuse("there is no completion for %q; choose bash, zsh or fish", args[0])
			}
			_, err := io.WriteString(a.stdout, script)
			return err
		},
	}
}

// attachCompletion completes each argument and flag at and below cmd by the name that
// its help gives it, such as PATH or USER. So a new command needs no code here.
func (a *app) attachCompletion(cmd *cobra.Command) {
	register := func(flag *pflag.Flag) {
		if name, _ := pflag.UnquoteUsage(flag); name != "" {
			// The only error is for a flag that has a completion of its own, which then stays.
			_ = cmd.RegisterFlagCompletionFunc(flag.Name, a.completerFor(cmd, name))
		}
	}
	cmd.PersistentFlags().VisitAll(register)
	cmd.Flags().VisitAll(register)
	if cmd.ValidArgsFunction == nil {
		cmd.ValidArgsFunction = func(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
			return a.completerFor(cmd, operandAt(cmd, len(args)))(cmd, args, typed)
		}
	}
	for _, member := range cmd.Commands() {
		a.attachCompletion(member)
	}
}

// operandAt returns the name of an argument in the usage line, or "" if there is none.
func operandAt(cmd *cobra.Command, position int) string {
	if byComponent(cmd) && position > 0 {
		return ""
	}
	words := strings.Fields(strings.NewReplacer("[", "", "]", "", "|-", " -").Replace(cmd.Use))[1:]
	for i := 0; i < len(words); i++ {
		switch name, repeated := strings.CutSuffix(words[i], "..."); {
		case strings.HasPrefix(name, "--"):
			if flag := cmd.Flag(name[2:]); flag != nil && flag.NoOptDefVal == "" {
				i++ // its value
			}
		case name == "|": // what follows stands in place of the last, not after it
			return ""
		case strings.HasPrefix(name, "-"):
		case position == 0 || repeated:
			return name
		default:
			position--
		}
	}
	return ""
}

func byComponent(cmd *cobra.Command) bool {
	return cmd.Name() == "check" && (cmd.Flags().Changed("component") || cmd.Flags().Changed("instance"))
}

func (a *app) completerFor(cmd *cobra.Command, name string) cobra.CompletionFunc {
	// First the names that mean something else in one command.
	switch strings.TrimPrefix(cmd.CommandPath(), "fencefs ") + " " + name {
	case "why PATH", "diff OLD", "diff NEW", "import typo3 FOLDER":
		return hostFiles
	case "mount PATH", "mkdir PATH", "zip PATH":
		return offering(a.storageFolders)
	case "collection add FILE":
		return offering(a.storageEntries)
	case "collection share LEVEL":
		return oneOf("view", "contribute", "manage")
	case "collection add NAME", "collection delete NAME", "collection list NAME",
		"collection remove NAME", "collection rename NAME", "collection share NAME":
		return offering(a.collectionNames)
	case "init USER":
		return oneOf()
	}
	switch name {
	case "PATH", "TARGET":
		return offering(a.storageEntries)
	case "ASSET":
		return offering(a.assetNames)
	case "USER", "FROM", "TO":
		return offering(a.userNames)
	case "WHO":
		return offering(a.holderNames)
	case "LEVEL":
		return offering(a.levelNames)
	case "OPERATION":
		if byComponent(cmd) {
			return oneOf(componentLevels...)
		}
		return oneOf(rightNames()...)
	case "FILE", "LOCAL":
		return hostFiles
	case "DIR":
		return cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)
	}
	if strings.Contains(name, "|") {
		return oneOf(strings.Split(name, "|")...)
	}
	return oneOf()
}

var hostFiles = cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault)

func oneOf(words ...string) cobra.CompletionFunc {
	return offering(func([]string, string) []string { return words })
}

// offering completes from the words that find returns. It leaves out those that are
// not printable, and those that cobra would trim and so turn into another name.
func offering(find func(args []string, typed string) []string) cobra.CompletionFunc {
	return func(_ *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
		words := slices.DeleteFunc(slices.Clone(find(args, typed)), func(word string) bool {
			return !strings.HasPrefix(word, typed) || plain.Line(word) != word || strings.TrimSpace(word) != word
		})
		slices.Sort(words)
		directive := cobra.ShellCompDirectiveNoFileComp
		if slices.ContainsFunc(words, func(word string) bool { return strings.HasSuffix(word, "/") }) {
			directive |= cobra.ShellCompDirectiveNoSpace
		}
		return slices.Compact(words), directive
	}
}
