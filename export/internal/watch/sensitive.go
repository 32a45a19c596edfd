package watch

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/audit"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/schema"
)

// matchedGroups holds, by the folded text of a line that names groups, the ids of the groups that it has matched.
type matchedGroups map[string][]string

func (m matchedGroups) add(line audit.Line, id string) {
	key := identity.Fold(line.Text)
	ids := m[key]
	if len(ids) == 0 || ids[len(ids)-1] != id {
		m[key] = append(ids, id)
	}
}

// keep drops the groups that are gone for good, and puts the rest in order.
func (m matchedGroups) keep(exists func(id string) bool) {
	for key, ids := range m {
		slices.Sort(ids)
		m[key] = slices.DeleteFunc(slices.Compact(ids), func(id string) bool { return !exists(id) })
	}
	maps.DeleteFunc(m, func(_ string, ids []string) bool { return len(ids) == 0 })
}

func isPattern(line audit.Line) bool { return strings.Contains(line.Text, "*") }

// chooser decides which groups are sensitive, and why. Nothing else does.
type chooser struct {
	names, roles []audit.Line
	duties       []audit.Line // they make no group sensitive, but what they have matched is kept too
	matched      matchedGroups
	reasons      map[string]string   // by group id
	held         map[audit.Line]bool // the lines of roles that some group holds now
}

// newChooser goes on from what the lines have matched so far, which may be nil.
func newChooser(policy *audit.Policy, matched matchedGroups) *chooser {
	c := &chooser{matched: matchedGroups{}, reasons: map[string]string{}, held: map[audit.Line]bool{}}
	c.names, c.roles = policy.SensitiveLines()
	c.duties = slices.DeleteFunc(policy.DutyGroupLines(), isPattern)
	for key, ids := range matched {
		c.matched[key] = slices.Clone(ids)
	}
	return c
}

// nameChanges are the kinds of change by which a group gives up a name.
var nameChanges = []string{string(schema.GroupChanged), string(schema.GroupDeleted), string(schema.AliasRemoved)}

// addChange notes a group that gave up the name in one of these lines.
func (c *chooser) addChange(change *schema.Change, lines []audit.Line) {
	var name string
	switch {
	case change.Kind == schema.GroupDeleted:
		name = change.GroupEmail
	case change.Kind == schema.AliasRemoved, change.Kind == schema.GroupChanged && change.Field == "email":
		name = change.OldValue
	default:
		return
	}
	for _, line := range lines {
		if line.Matches(name) && (!isPattern(line) || change.Field != "non_editable_aliases") {
			c.matched.add(line, change.GroupID)
		}
	}
}

// addGrant notes the holder of a sensitive role. One that is no longer held does not make its line match.
func (c *chooser) addGrant(groupID, role string, isHeld bool) {
	for _, line := range c.roles {
		if line.Matches(role) {
			c.reasons[groupID] = "role " + role
			c.held[line] = c.held[line] || isHeld
		}
	}
}

// choose takes the groups that there are. It gives the lines that match none, and the exact names that none has now.
func (c *chooser) choose(groups []schema.Group) (unmatched []audit.Line, absent []string) {
	index := identity.NewGroups(groups)
	for _, line := range c.names {
		reason := "name " + line.Text
		holder := index.Find(line.Text)
		switch {
		case isPattern(line):
			reason = "pattern " + line.Text
			c.addMatches(line, groups)
		case holder != nil:
			c.matched.add(line, holder.GroupID)
		default:
			absent = append(absent, line.Text)
		}
		ids := c.matched[identity.Fold(line.Text)]
		for _, id := range ids {
			c.reasons[id] = cmp.Or(c.reasons[id], reason)
		}
		if index.Find(ids...) == nil {
			unmatched = append(unmatched, line)
		}
	}
	for _, line := range c.roles {
		if !c.held[line] {
			unmatched = append(unmatched, line)
		}
	}
	return unmatched, absent
}

func (c *chooser) addMatches(line audit.Line, groups []schema.Group) {
	for i := range groups {
		g := &groups[i]
		if line.Matches(g.Email, g.GroupID) || line.Matches(g.Aliases...) {
			c.matched.add(line, g.GroupID)
		}
	}
}

// reasonFor also knows a group that only the audit log saw, which has an address and no place in any list.
func (l *watchList) reasonFor(change *schema.Change, names []audit.Line) string {
	reason := l.Reasons[change.GroupID]
	if reason != "" || !change.Kind.IsTransient() {
		return reason
	}
	for _, line := range names {
		if line.Matches(change.GroupEmail) {
			return "name " + line.Text
		}
	}
	return ""
}
