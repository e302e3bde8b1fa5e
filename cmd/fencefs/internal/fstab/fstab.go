package fstab

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/pflag"
)

// Entry is a line of fstab.
type Entry struct {
	Config, Dir string
	// Flags are the options as flags of "fencefs mount", in order.
	Flags []string
	// Fake asks for everything but the mount itself.
	Fake bool
}

// valued are the options that take a value. Each is the flag of the same name.
var valued = []string{"as", "audit", "log", "owner", "root"}

var switches = map[string]string{
	"ro":             "--read-only",
	"rw":             "--read-only=false",
	"noexec":         "--no-exec",
	"exec":           "--no-exec=false",
	"audit-reads":    "--audit-reads",
	"no-passthrough": "--no-passthrough",
}

// passedOver are meant for others, or change nothing: every mount is nosuid and
// nodev, and access times are the storage's business.
var passedOver = strings.Fields(`defaults auto noauto nofail _netdev
	user nouser users nousers owner noowner group nogroup
	suid nosuid dev nodev async silent loud nomand iversion noiversion nonempty
	atime noatime diratime nodiratime relatime norelatime strictatime nostrictatime lazytime nolazytime`)

var passedOverPrefixes = []string{"x-", "X-", "comment=", "user=", "helper=", "uhelper="}

// refused are options that even -s does not excuse.
var refused = map[string]string{
	"remount":     "a mount reloads its configuration by itself; for other options, unmount and mount again",
	"allow_other": "a mount serves one account; name it with owner=ACCOUNT",
}

// Parse reads the arguments that follow the helper's name.
func Parse(args []string) (Entry, error) {
	flags := pflag.NewFlagSet("mount.fencefs", pflag.ContinueOnError)
	flags.SetOutput(io.Discard)
	lists := flags.StringArrayP("options", "o", nil, "")
	sloppy := flags.BoolP("sloppy", "s", false, "")
	fake := flags.BoolP("fake", "f", false, "")
	flags.BoolP("no-mtab", "n", false, "")
	flags.BoolP("verbose", "v", false, "")
	flags.StringP("types", "t", "", "")
	if err := flags.Parse(args); err != nil {
		return Entry{}, err
	}
	if flags.NArg() != 2 || slices.Contains(flags.Args(), "") {
		return Entry{}, errors.New("give a configuration file and a mount point")
	}
	entry := Entry{Config: flags.Arg(0), Dir: flags.Arg(1), Fake: *fake}
	for _, list := range *lists {
		options, err := split(list)
		if err != nil {
			return Entry{}, err
		}
		for _, option := range options {
			if err := entry.add(option, *sloppy); err != nil {
				return Entry{}, err
			}
		}
	}
	return entry, nil
}

func (e *Entry) add(option string, sloppy bool) error {
	name, value, hasValue := strings.Cut(option, "=")
	name = strings.ReplaceAll(name, "_", "-")
	hasPrefix := func(prefix string) bool { return strings.HasPrefix(option, prefix) }
	switch {
	case slices.Contains(passedOver, option), slices.ContainsFunc(passedOverPrefixes, hasPrefix):
	case slices.Contains(valued, name):
		if value == "" {
			return fmt.Errorf("the option %s needs a value, as in %s=VALUE", name, name)
		}
		e.Flags = append(e.Flags, "--"+name+"="+value)
	case switches[name] != "":
		if hasValue {
			return fmt.Errorf("the option %s takes no value", name)
		}
		e.Flags = append(e.Flags, switches[name])
	case refused[option] != "":
		return fmt.Errorf("cannot use the option %s: %s", option, refused[option])
	case !sloppy:
		return fmt.Errorf("unknown option %q; fencefs takes %s=, %s", option,
			strings.Join(valued, "=, "), strings.Join(slices.Sorted(maps.Keys(switches)), ", "))
	}
	return nil
}

// split cuts a list at the commas outside double quotes, and drops the quotes.
func split(list string) ([]string, error) {
	quoted := false
	var options []string
	var option []byte
	for _, c := range []byte(list + ",") {
		switch {
		case c == '"':
			quoted = !quoted
		case c != ',' || quoted:
			option = append(option, c)
		case len(option) > 0:
			options, option = append(options, string(option)), nil
		}
	}
	if quoted {
		return nil, fmt.Errorf("a quote is not closed in the options %q", list)
	}
	return options, nil
}
