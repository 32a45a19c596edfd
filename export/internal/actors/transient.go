package actors

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

// Transients returns a change for each membership that began and ended with no
// snapshot seeing it, unless the history has that change already.
func (h *History) Transients(ctx context.Context, horizon time.Time) ([]schema.Change, error) {
	byMember, recorded := map[string][]schema.Change{}, ledger{}
	for _, c := range h.changes {
		switch c.Kind {
		case schema.MemberAdded, schema.MemberRemoved:
			byMember[c.MemberEmail] = append(byMember[c.MemberEmail], c)
			byMember[c.MemberID] = append(byMember[c.MemberID], c)
		case schema.MemberTransient:
			recorded.add(c)
		default:
		}
	}
	// A stint that names its member by address wins over its twin that gives an id.
	stints := h.stints(horizon)
	slices.SortStableFunc(stints, func(a, b *stint) int {
		return strings.Count(b.start.member, "@") - strings.Count(a.start.member, "@")
	})

	var transients []schema.Change
	for _, after := range h.snapshots {
		unseen := slices.DeleteFunc(slices.Clone(stints), func(s *stint) bool {
			return s.after != after || s.wasSeen(byMember)
		})
		if len(unseen) == 0 {
			continue
		}
		state, err := loadState(ctx, after, unseen)
		if err != nil {
			return nil, err
		}
		for _, s := range unseen {
			group, ok := h.groupOfStint(s, state.groups)
			if !ok || state.has(group.GroupID, s.member) || recorded.has(s, group.GroupID) {
				continue
			}
			if !h.surelyExisted(group, s) {
				group.GroupID = ""
			}
			transients = append(transients, s.change(group))
			recorded.add(s.change(group))
		}
	}
	return transients, nil
}

// wasSeen reports whether a snapshot around the stint recorded the member joining or leaving.
func (s *stint) wasSeen(byMember map[string][]schema.Change) bool {
	return slices.ContainsFunc(s.member, func(n name) bool {
		return slices.ContainsFunc(byMember[n.key], func(c schema.Change) bool {
			return c.Snapshot > s.before.Number && c.Snapshot <= s.after.Number && hasKey(s.group, c.GroupID, c.GroupEmail)
		})
	})
}

// state is what a snapshot holds of the groups and members that some stints name.
type state struct {
	groups  map[string]schema.Group // by id and by address
	members map[pair]bool           // by group id and the member's id or address
}

func loadState(ctx context.Context, snapshot *archive.Snapshot, stints []*stint) (*state, error) {
	wanted := map[string]bool{}
	var memberKeys []string
	for _, s := range stints {
		for _, n := range s.group {
			wanted[n.key] = true
		}
		for _, n := range s.member {
			wanted[n.key], memberKeys = true, append(memberKeys, n.key)
		}
	}
	found := &state{map[string]schema.Group{}, map[pair]bool{}}
	for group, err := range archive.Rows[schema.Group](ctx, snapshot) {
		if err != nil {
			return nil, err
		}
		if wanted[group.GroupID] || wanted[group.Email] {
			found.groups[group.GroupID], found.groups[group.Email] = group, group
		}
	}
	for member, err := range archive.Rows[schema.Member](ctx, snapshot, memberKeys...) {
		if err != nil {
			return nil, err
		}
		if wanted[member.MemberID] || wanted[member.Email] {
			found.members[pair{member.GroupID, member.MemberID}], found.members[pair{member.GroupID, member.Email}] = true, true
		}
	}
	return found, nil
}

func (s *state) has(groupID string, member []name) bool {
	return slices.ContainsFunc(member, func(n name) bool { return s.members[pair{groupID, n.key}] })
}

// groupOfStint finds the stint's group among those that the next snapshot holds or found
// deleted. A group that no snapshot saw has no id, and counts only if its deletion was logged.
func (h *History) groupOfStint(s *stint, living map[string]schema.Group) (schema.Group, bool) {
	w := window{s.before.StartedAt, s.after.StartedAt, s.after.Number}
	for _, n := range s.group {
		if group, ok := living[n.key]; ok && n.holds(w.to) && !h.isShared(n.key, group.GroupID, w) {
			return group, true
		}
	}
	sameGroup := func(c schema.Change) bool {
		return slices.Contains(h.actsAbout(h.namesOf(h.groupOf(c, w), w), []name{{key: s.start.member, window: w}}), s.start)
	}
	for _, n := range s.group {
		if group, ok := living[n.key]; ok && sameGroup(schema.Change{GroupID: group.GroupID, GroupEmail: group.Email}) {
			return group, true
		}
	}
	for _, death := range h.deleted {
		if w.found(death.Stamp) && sameGroup(death) {
			return schema.Group{GroupID: death.GroupID, Email: death.GroupEmail}, true
		}
	}
	wasDeleted := slices.ContainsFunc(h.actsAbout(s.group, nil), func(a *act) bool {
		return a.verb == deleted && w.holds(a.at)
	})
	address := keyAt(s.group, s.end.at)
	return schema.Group{Email: address}, wasDeleted && strings.Contains(address, "@")
}

// surelyExisted is false for a new group whose creation is not logged before the
// stint: another group, which no snapshot saw, may have had the address then.
func (h *History) surelyExisted(group schema.Group, s *stint) bool {
	birth, ok := h.created[group.GroupID]
	if !ok || birth.Snapshot <= s.before.Number {
		return true
	}
	creation := h.causeOf(birth)
	return creation != nil && !creation.at.After(s.start.at)
}

// ledger holds the recorded transients by group id and by address, since a late
// event can change which group a stint is taken to be in.
type ledger map[string][]schema.Change

func (l ledger) add(c schema.Change) {
	l[c.GroupEmail] = append(l[c.GroupEmail], c)
	if c.GroupID != "" {
		l[c.GroupID] = append(l[c.GroupID], c)
	}
}

func (l ledger) has(s *stint, groupID string) bool {
	return slices.ContainsFunc(l[groupID], s.isRecordedAs) ||
		slices.ContainsFunc(s.group, func(n name) bool { return slices.ContainsFunc(l[n.key], s.isRecordedAs) })
}

func (s *stint) isRecordedAs(c schema.Change) bool {
	began, _ := time.Parse(time.RFC3339Nano, c.OldValue)
	ended, _ := time.Parse(time.RFC3339Nano, c.NewValue)
	if hasKey(s.member, c.MemberEmail, c.MemberID) {
		return !began.After(s.end.lastAt) && !ended.Before(s.start.at)
	}
	// One log may give the member's id where another gives the address.
	byOtherKey := (c.MemberEmail == "") == strings.Contains(s.start.member, "@")
	return byOtherKey && began.Sub(s.start.at).Abs() <= twinGap && ended.Sub(s.end.at).Abs() <= twinGap
}

func (s *stint) change(group schema.Group) schema.Change {
	c := schema.Change{
		Kind: schema.MemberTransient, GroupID: group.GroupID, GroupEmail: group.Email,
		OldValue: s.start.at.Format(time.RFC3339Nano), NewValue: s.end.at.Format(time.RFC3339Nano),
		Actor: s.actor, ChangedAt: &s.start.at, RemovedBy: s.end.actor, Since: s.before.StartedAt,
	}
	if s.actor == s.start.actor {
		c.ActorApp = s.start.app
	}
	if key := keyAt(s.member, s.end.at); strings.Contains(key, "@") {
		c.MemberEmail = key
	} else {
		c.MemberID = key
	}
	return c
}
