package audit

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/nesting"
	"github.com/groupsnap/groupsnap/schema"
)

// dutyGroup is a group whose members hold a duty.
type dutyGroup struct {
	entry, duty int // places in the policy
	group       *schema.Group
	role        string // empty if the duty is the group itself
}

// groupOrRole is what someone holds. One that two lines match is still only one.
type groupOrRole struct{ groupID, role string }

func (s dutyGroup) held() groupOrRole {
	if s.role != "" {
		return groupOrRole{role: s.role}
	}
	return groupOrRole{groupID: s.group.GroupID}
}

// dutyScope is what separation_of_duties means in one snapshot. The rule is checked only if nothing is unmatched or unread.
type dutyScope struct {
	dutyGroups map[string][]dutyGroup // by group id
	groupIDs   map[string]bool        // those groups, and all that are nested in them
	unmatched  []Line
	unread     []string
}

// DutyGaps says why a snapshot cannot show that duties are kept apart. It gives the lines of separation_of_duties
// that can find nobody, and words what they need that could not be read.
func (p *Policy) DutyGaps(ctx context.Context, s *archive.Snapshot) (unmatched []Line, unread []string, err error) {
	if !p.SeparatesDuties() {
		return nil, nil, nil
	}
	graph, groups, err := nesting.Read(ctx, s)
	if err != nil {
		return nil, nil, err
	}
	scope, err := p.scopeOfDuties(ctx, s, groups, graph)
	if err != nil {
		return nil, nil, err
	}
	return scope.unmatched, scope.unread, nil
}

func (p *Policy) scopeOfDuties(
	ctx context.Context, s *archive.Snapshot, groups []schema.Group, graph *nesting.Graph,
) (*dutyScope, error) {
	scope := &dutyScope{dutyGroups: map[string][]dutyGroup{}}
	var holders map[string][]*schema.Group
	if slices.ContainsFunc(p.separations, separation.hasRoles) {
		var err error
		holders, err = holdersByRole(ctx, s, graph)
		if err != nil {
			return nil, err
		}
		scope.noteUnreadGrants(s)
	}
	for i, entry := range p.separations {
		matches := make([][]dutyGroup, len(entry.duties))
		for j, duty := range entry.duties {
			if duty.Key == dutyRolesKey {
				matches[j] = groupsOfRole(duty, holders)
			} else {
				matches[j] = groupsOfName(duty, groups, graph)
			}
		}
		scope.addEntry(i, entry, matches)
	}
	scope.groupIDs = graph.Below(slices.Collect(maps.Keys(scope.dutyGroups))...)
	scope.noteUnreadMembers(s, groups, graph)
	return scope, nil
}

func holdersByRole(ctx context.Context, s *archive.Snapshot, graph *nesting.Graph) (map[string][]*schema.Group, error) {
	holders := map[string][]*schema.Group{}
	for grant, err := range archive.Rows[schema.Grant](ctx, s) {
		if err != nil {
			return nil, err
		}
		if group := graph.Find(grant.GroupID); group != nil {
			holders[grant.Role] = append(holders[grant.Role], group)
		}
	}
	for role, groups := range holders {
		holders[role] = slices.Compact(groups) // a group can have a role on many resources
	}
	return holders, nil
}

func groupsOfRole(duty Line, holders map[string][]*schema.Group) (dutyGroups []dutyGroup) {
	for role, groups := range holders {
		if duty.Matches(role) {
			for _, group := range groups {
				dutyGroups = append(dutyGroups, dutyGroup{group: group, role: role})
			}
		}
	}
	return dutyGroups
}

func groupsOfName(duty Line, groups []schema.Group, graph *nesting.Graph) (dutyGroups []dutyGroup) {
	if group := graph.Find(duty.Text); group != nil {
		return []dutyGroup{{group: group}}
	}
	if !duty.name.isPattern() {
		return nil
	}
	for i := range groups {
		group := &groups[i]
		if duty.Matches(group.Email, group.GroupID) || duty.Matches(group.Aliases...) {
			dutyGroups = append(dutyGroups, dutyGroup{group: group})
		}
	}
	return dutyGroups
}

// addEntry takes what each of an entry's lines matches.
func (d *dutyScope) addEntry(place int, entry separation, matches [][]dutyGroup) {
	distinct := map[groupOrRole]bool{}
	isEachMatched := true
	for duty, dutyGroups := range matches {
		if len(dutyGroups) == 0 {
			d.unmatched = append(d.unmatched, entry.duties[duty])
			isEachMatched = false
		}
		for _, s := range dutyGroups {
			s.entry = place
			s.duty = duty
			d.dutyGroups[s.group.GroupID] = append(d.dutyGroups[s.group.GroupID], s)
			distinct[s.held()] = true
		}
	}
	if isEachMatched && len(distinct) < 2 {
		d.unmatched = append(d.unmatched, Line{Key: dutiesKey, Text: strconv.Quote(entry.name), Number: entry.line})
	}
}

func (d *dutyScope) noteUnreadGrants(s *archive.Snapshot) {
	if !s.Has(archive.Roles) && !s.Has(archive.IAM) {
		d.unread = append(d.unread, "neither roles nor iam is collected")
	}
	for _, part := range []archive.Part{archive.Roles, archive.IAM} {
		if s.Has(part) && (s.ListedAt[part].IsZero() || hasProblem(s, part)) {
			d.unread = append(d.unread, fmt.Sprintf("the part %s could not be read whole", part))
		}
	}
}

func (d *dutyScope) noteUnreadMembers(s *archive.Snapshot, groups []schema.Group, graph *nesting.Graph) {
	if !s.Has(archive.Members) {
		d.unread = append(d.unread, "members are not collected")
		return
	}
	if hasProblem(s, archive.Groups) {
		d.unread = append(d.unread, "the list of groups could not be read whole")
	}
	for i := range groups {
		group := &groups[i]
		if !d.groupIDs[group.GroupID] {
			continue
		}
		if group.MembersState != schema.StateRead {
			d.unread = append(d.unread, "the members of "+group.Email+" could not be read whole")
		}
		for _, m := range graph.Direct(group.GroupID) {
			if m.Type == schema.TypeGroup && graph.Child(&m) == nil {
				d.unread = append(d.unread, group.Email+" contains "+m.Email+", a group whose members the snapshot lacks")
			}
		}
	}
}

func hasProblem(s *archive.Snapshot, part archive.Part) bool {
	return slices.ContainsFunc(s.Problems, func(p archive.Problem) bool { return p.Part == part })
}
