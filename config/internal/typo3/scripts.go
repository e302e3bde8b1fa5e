package typo3

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/fencefs/fencefs/config/internal/rows"
	"github.com/fencefs/fencefs/config/internal/text"
	"github.com/fencefs/fencefs/config/internal/tsconfig"
)

// origin is where a script stands: in a record's cell, or else in a file of its own.
type origin struct {
	place
	id int
}

func (o origin) line(line int) place {
	if o.label != "" {
		return o.in(fmt.Sprintf("TSconfig line %d", line))
	}
	o.Line = line
	return o.place
}

// inclusion is a file that has been asked for.
type inclusion struct {
	scripts []*tsconfig.Script
	done    bool
}

func (c *converter) readSiteTSconfig() {
	for _, file := range c.TSconfig {
		c.siteScripts = append(c.siteScripts, c.parseFile(file)...)
	}
}

// encoded matches a column that a client took for bytes: in hex, in base64, or as a JSON object.
var encoded = regexp.MustCompile(`^(\\x|base64:type\d+:)?[A-Za-z0-9][A-Za-z0-9+/\n]{23,}={0,2}$|^\{\s*"`)

// scriptsOf returns a record's TSconfig, and then its includes.
func (c *converter) scriptsOf(h *holder) []*tsconfig.Script {
	refuse := c.stop
	if h.admin {
		refuse = func(at place, format string, args ...any) {
			c.note(at, "skipped, since TSconfig takes no right from an administrator: %s", fmt.Sprintf(format, args...))
		}
	}
	var scripts []*tsconfig.Script
	if written := h.row.Text("TSconfig"); strings.Contains(written, `\n`) && !strings.Contains(written, "\n") {
		refuse(h.in("TSconfig"), `its line breaks seem to be written as \n, which would hide all but the first line; export the table as JSON, or write them as line breaks`)
	} else if encoded.MatchString(strings.TrimSpace(written)) {
		refuse(h.in("TSconfig"), "it seems to be encoded as hex, base64 or a list of bytes, which would hide what it takes away; export the column as text")
	} else if written != "" {
		scripts = c.parse(written, h.place, refuse)
	}
	for _, name := range commaList(h.row.Text("tsconfig_includes")) {
		included, err := c.include(name)
		if err != nil {
			refuse(h.in("tsconfig_includes"), "%v", err)
		}
		scripts = append(scripts, included...)
	}
	return scripts
}

func (c *converter) include(name string) ([]*tsconfig.Script, error) {
	file, given := c.Includes[name]
	switch known := c.included[name]; {
	case strings.HasPrefix(name, ".") || !strings.ContainsAny(name, "/:"):
		return nil, fmt.Errorf("%s can mean another file in each place; write its whole name, such as EXT:site/Configuration/editors.tsconfig", rows.Show(name))
	case !given:
		return nil, fmt.Errorf("the file %.300q is not in the export, and may take rights away; give it with --include NAME=FILE", name)
	case known == nil:
		known = &inclusion{}
		c.included[name] = known
		known.scripts, known.done = c.parseFile(file), true
	case !known.done:
		return nil, fmt.Errorf("%s imports itself; remove one @import", rows.Show(name))
	}
	return c.included[name].scripts, nil
}

func (c *converter) parseFile(file File) []*tsconfig.Script {
	written, err := text.DecodeFile(file.Name, file.Data)
	if !c.check("", err) {
		return nil
	}
	return c.parse(written, inFile(file.Name), c.stop)
}

// parse returns one script, or none if it is refused.
func (c *converter) parse(written string, at place, refuse func(at place, format string, args ...any)) []*tsconfig.Script {
	script, err := tsconfig.Parse(written, c.include)
	from := origin{at, len(c.origins)}
	if remark, refused := errors.AsType[tsconfig.Remark](err); refused {
		refuse(from.line(remark.Line), "%s", remark.Message)
		return nil
	}
	c.origins[script] = from
	for _, remark := range script.Remarks {
		c.note(from.line(remark.Line), "%s", remark.Message)
	}
	return []*tsconfig.Script{script}
}
