package audit

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/groupsnap/groupsnap/export/internal/identity"
)

const (
	dutiesKey     = "separation_of_duties"
	dutyGroupsKey = dutiesKey + ".groups"
	dutyRolesKey  = dutiesKey + ".roles"
)

// separation is one entry of separation_of_duties. Nobody may hold two of its duties.
type separation struct {
	name string
	line int
	// duties has one for each line of groups, and then of roles. A pattern is one duty, however much it matches.
	duties []Line
}

func (s separation) hasRoles() bool {
	return slices.ContainsFunc(s.duties, func(duty Line) bool { return duty.Key == dutyRolesKey })
}

// SeparatesDuties reports whether separation_of_duties has entries, and its rule is on.
func (p *Policy) SeparatesDuties() bool {
	return len(p.separations) > 0 && !p.disabled[ConflictingDuties]
}

// DutyGroupLines gives the lines under groups in separation_of_duties, unless its rule is off.
func (p *Policy) DutyGroupLines() (lines []Line) {
	if !p.SeparatesDuties() {
		return nil
	}
	for _, entry := range p.separations {
		for _, duty := range entry.duties {
			if duty.Key == dutyGroupsKey {
				lines = append(lines, duty)
			}
		}
	}
	return lines
}

func (r *nodeReader) separations(list *yaml.Node) (entries []separation) {
	lineOf := map[string]int{}
	for _, node := range r.list(list) {
		entry := r.separation(node)
		key := strings.ToLower(entry.name)
		if lineOf[key] != 0 {
			r.fail(node, "the entry on line %d is also named %q. Give each its own name", lineOf[key], entry.name)
		}
		lineOf[key] = node.Line
		entries = append(entries, entry)
	}
	return entries
}

func (r *nodeReader) separation(node *yaml.Node) separation {
	keys := r.mapping(node, "key", "name", "groups", "roles")
	if isNull(keys["name"]) {
		r.fail(node, "the entry of %s has no name. Each needs a name, and groups or roles", dutiesKey)
		return separation{}
	}
	entry := separation{name: r.text(keys["name"]), line: node.Line}
	isListed := map[[2]string]bool{}
	add := func(item *yaml.Node, duty Line) {
		key := [2]string{duty.Key, identity.Fold(duty.Text)}
		if isListed[key] {
			r.fail(item, "%q lists %q twice. Remove or correct one", entry.name, duty.Text)
		}
		isListed[key] = true
		entry.duties = append(entry.duties, duty)
	}
	for _, item := range r.list(keys["groups"]) {
		add(item, r.addressPattern(item).under(dutyGroupsKey))
	}
	for _, item := range r.list(keys["roles"]) {
		add(item, newName(r.text(item), item.Line).under(dutyRolesKey))
	}
	switch len(entry.duties) {
	case 0:
		r.fail(node, "%q has no groups or roles. List at least two that nobody may hold together", entry.name)
	case 1:
		r.fail(node, "%q has only one group or role, and a pattern counts as one. "+
			"List at least two that nobody may hold together", entry.name)
	}
	return entry
}
