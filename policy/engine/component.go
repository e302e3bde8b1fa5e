package engine

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/fencefs/fencefs/policy"
	"github.com/fencefs/fencefs/policy/internal/wording"
)

// componentLevels is Zikula's ladder. A level includes those before it.
var componentLevels = []string{"none", "overview", "read", "comment", "moderate", "edit", "add", "delete", "admin"}

type componentRule struct {
	index               int
	description         string
	who                 []*holder
	component, instance *regexp.Regexp
	// generic tells that the rule is about no instance in particular.
	generic bool
	level   int
}

func (r *componentRule) at() key { return key{"component_rules", strconv.Itoa(r.index)} }

func componentLevel(name string) (int, error) {
	level := slices.Index(componentLevels, strings.TrimPrefix(strings.ToLower(name), "zikula:"))
	if level < 0 {
		return 0, fmt.Errorf("unknown component level %q%s", name, wording.Suggestion(name, componentLevels))
	}
	return level, nil
}

func (c *compiler) compileComponentRules() {
	for i, spec := range c.spec.ComponentRules {
		if c.hopeless() {
			return
		}
		r := &componentRule{index: i, description: spec.Description}
		r.who = c.audience(spec.Who, r.at().with("who"))
		if slices.Contains(r.who, c.owner) {
			c.fail(r.at().with("who"), "a component has no owner; name users or groups")
		}
		r.component = c.componentPattern(spec.Component, r.at().with("component"))
		r.instance = c.componentPattern(spec.Instance, r.at().with("instance"))
		r.generic = r.instance != nil && (r.instance.MatchString("::") || r.instance.MatchString(""))
		var err error
		if r.level, err = componentLevel(spec.Level); err != nil {
			c.fail(r.at().with("level"), "%v", err)
		}
		c.componentRules = append(c.componentRules, r)
	}
}

// componentPattern fills the empty parts of a pattern as Zikula 2.0 does. Like
// Zikula it adds anchors without grouping, so a bare 1|2 means ^1 or 2$.
func (c *compiler) componentPattern(written string, at key) *regexp.Regexp {
	pattern := written
	if isBlank(pattern) {
		pattern = ".*"
	}
	if pattern[0] == ':' {
		pattern = ".*" + pattern
	}
	pattern = strings.ReplaceAll(pattern, "::", ":.*:")
	if strings.HasSuffix(pattern, ":") {
		pattern += ".*"
	}
	// The pattern must stand on its own: "*" and `a\` compile only with the anchors.
	compiled, err := regexp.Compile(pattern)
	if err == nil {
		compiled, err = regexp.Compile("^" + pattern + "$")
	}
	if err != nil {
		c.fail(at, "invalid pattern %q: %v; use RE2 syntax", written, err)
	}
	return compiled
}

// isBlank follows PHP, to which "0" is empty.
func isBlank(s string) bool { return s == "" || s == "0" }

// DecideComponent tells whether the user holds level, or a higher one, on an
// object of the embedding program. The first component rule that matches decides,
// and administrators get no exception. Three requests are special:
//
//   - blank component and instance: the highest level in any of the user's rules;
//   - the instance ANY: the highest level on some instance of the component;
//   - a blank instance: the level on the component in general.
//
// The error is for an unknown level.
func (s *Subject) DecideComponent(component, instance, level string) (policy.Decision, error) {
	wanted, err := componentLevel(level)
	if err != nil {
		return policy.Decision{}, err
	}
	reason := policy.Reason{Path: strings.TrimSpace(component + " " + instance), By: "rule"}
	if strings.ContainsFunc(component+instance, unicode.IsControl) {
		// A line break would slip past the .* of a rule that bans.
		reason.By, reason.Text = "operation", "a component or instance cannot contain control characters"
	} else if r := s.decidingComponentRule(emptyIfColons(component), emptyIfColons(instance)); r == nil {
		reason.Text, reason.Hint = "no component rule matches", "add a [[component_rules]] entry"
	} else {
		reason.Allowed, reason.Source = r.level >= wanted, s.policy.source(r.at())
		reason.Text = fmt.Sprintf("component %s gives %s", ruleName(r.index, r.description), componentLevels[r.level])
		if !reason.Allowed {
			reason.Hint = "raise its level to " + componentLevels[wanted] + ", or put another rule first"
		}
	}
	return policy.Decision{Allowed: reason.Allowed, Reasons: []policy.Reason{reason}}, nil
}

func emptyIfColons(request string) string {
	if strings.Trim(request, ":") == "" {
		return ""
	}
	return request
}

func (s *Subject) decidingComponentRule(component, instance string) *componentRule {
	holders := s.holders()
	anything := isBlank(component) && isBlank(instance)
	var highest *componentRule
	for _, r := range s.policy.componentRules {
		if !anyOf(r.who, holders) {
			continue
		}
		switch {
		case anything || instance == "ANY" && r.component.MatchString(component):
			if highest == nil || r.level > highest.level {
				highest = r
			}
			if !anything && r.generic {
				return highest
			}
		case instance == "ANY":
		case isBlank(instance):
			if r.generic && r.component.MatchString(component) {
				return r
			}
		case (component == "" || r.component.MatchString(component)) && r.instance.MatchString(instance):
			return r
		}
	}
	return highest
}
