package watch

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/audit"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/nesting"
	"github.com/groupsnap/groupsnap/schema"
)

// sensitiveChange is a change to a sensitive group, or to a group that is nested in one.
type sensitiveChange struct {
	Sensitive string   // the sensitive group's address
	Via       []string // the nested groups down to the one that changed; empty if the sensitive group itself did
	Change    schema.Change
	People    []string          // the member or, if that is a group, everyone in it
	KeptOut   map[string]string // by the name of an outsider among them, the group that keeps them out

	sensitiveID string
}

// sensitiveChanges returns a snapshot's sensitive changes, in order of sensitive group.
// A change to a group that is nested in several is there once for each.
func sensitiveChanges(ctx context.Context, s *archive.Snapshot, policy *audit.Policy) ([]sensitiveChange, error) {
	changes, err := archive.ReadAll[schema.Change](ctx, s)
	if len(changes) == 0 {
		return nil, err
	}
	if policy, err = policy.WithHolders(ctx, s); err != nil {
		return nil, err
	}
	views, err := nestingViews(ctx, s, changes)
	if err != nil {
		return nil, err
	}
	isSensitive := func(g schema.Group) bool {
		return policy.IsSensitive(schema.Change{GroupID: g.GroupID, GroupEmail: g.Email})
	}
	above := map[string][]sensitiveChange{} // by the id of a nested group
	for _, view := range views {
		for _, g := range view.groups {
			if !isSensitive(g) {
				continue
			}
			for inner := range view.Members(g.GroupID) {
				if !slices.ContainsFunc(above[inner.Key()], func(c sensitiveChange) bool { return c.sensitiveID == g.GroupID }) {
					above[inner.Key()] = append(above[inner.Key()], sensitiveChange{
						Sensitive: g.Email, Via: append(inner.Via, inner.Email), sensitiveID: g.GroupID,
					})
				}
			}
		}
	}
	var found []sensitiveChange
	for _, change := range changes {
		if policy.IsSensitive(change) {
			found = append(found, sensitiveChange{Sensitive: change.GroupEmail, Change: change, sensitiveID: change.GroupID})
		}
		for _, path := range above[change.GroupID] {
			path.Change = change
			found = append(found, path)
		}
	}
	slices.SortStableFunc(found, func(a, b sensitiveChange) int { return cmp.Compare(a.Sensitive, b.Sensitive) })
	if err := namePeople(ctx, found, views); err != nil {
		return nil, err
	}
	return found, noteKeptOut(ctx, found, &views[0])
}

// nestingView is how the groups of one snapshot contain each other.
type nestingView struct {
	*nesting.Graph
	snapshot *archive.Snapshot
	groups   []schema.Group
}

// nestingViews gives the nesting now and, if a group was taken out of another, also as it was before.
func nestingViews(ctx context.Context, s *archive.Snapshot, changes []schema.Change) (views []nestingView, err error) {
	snapshots := []*archive.Snapshot{s}
	if slices.ContainsFunc(changes,
		func(c schema.Change) bool { return c.Kind == schema.MemberRemoved && c.MemberType == schema.TypeGroup }) {
		previous, err := s.Previous(ctx)
		if err != nil {
			return nil, err
		}
		snapshots = append(snapshots, previous)
	}
	for _, s := range snapshots {
		var view nestingView
		if view.snapshot, err = s.LastWith(ctx, archive.Members); err != nil {
			return nil, err
		}
		if view.Graph, view.groups, err = nesting.Read(ctx, view.snapshot); err != nil {
			return nil, err
		}
		views = append(views, view)
	}
	return views, nil
}

// namePeople fills in whom each change concerns. Someone in a group that was removed is found in the older view.
func namePeople(ctx context.Context, found []sensitiveChange, views []nestingView) error {
	moved := map[*nestingView][]*sensitiveChange{}
	for i := range found {
		switch c := found[i].Change; {
		case c.MemberType == schema.TypeGroup && c.Kind == schema.MemberAdded:
			moved[&views[0]] = append(moved[&views[0]], &found[i])
		case c.MemberType == schema.TypeGroup && c.Kind == schema.MemberRemoved:
			moved[&views[len(views)-1]] = append(moved[&views[len(views)-1]], &found[i])
		case c.MemberEmail != "" || c.MemberID != "":
			found[i].People = []string{history.MemberName(c.MemberID, c.MemberEmail, c.MemberType)}
		}
	}
	for view, changes := range moved {
		var ids []string
		for _, c := range changes {
			ids = append(ids, c.Change.MemberID)
		}
		if err := view.AddMembersOf(ctx, view.Below(ids...)); err != nil {
			return err
		}
		for _, c := range changes {
			for m := range view.Members(c.Change.MemberID) {
				if !m.Expanded {
					c.People = append(c.People, history.MemberName(m.MemberID, m.Email, m.Type))
				}
			}
			if len(c.People) == 0 { // empty, or another company's
				c.People = []string{c.Change.MemberEmail}
			}
		}
	}
	return nil
}

// noteKeptOut finds the outsiders who got in through a nested group, and whom Google keeps out all the same.
func noteKeptOut(ctx context.Context, found []sensitiveChange, now *nestingView) error {
	var entries []*sensitiveChange
	for i := range found {
		c := &found[i]
		isEntry := c.Change.Kind == schema.MemberAdded || c.Change.Kind == schema.MemberTransient
		if isEntry && (c.Change.MemberType == schema.TypeGroup || c.Change.MemberExternal && len(c.Via) > 0) {
			entries = append(entries, c)
		}
	}
	if len(entries) == 0 {
		return nil
	}
	groupsOf := map[string][]string{} // by an outsider's address
	for m, err := range archive.Rows[schema.Member](ctx, now.snapshot) {
		if err != nil {
			return err
		}
		if m.External {
			groupsOf[m.Email] = append(groupsOf[m.Email], m.GroupID)
		}
	}
	if err := now.ReadClosed(ctx); err != nil {
		return err
	}
	for _, c := range entries {
		c.KeptOut = map[string]string{}
		for _, person := range c.People {
			groups := groupsOf[person]
			if c.Change.MemberExternal {
				groups = append(slices.Clip(groups), c.Change.GroupID)
			}
			for _, way := range now.Above(groups...) {
				if way.Group.GroupID == c.sensitiveID && way.KeptOutBy != "" {
					c.KeptOut[person] = way.KeptOutBy
				}
			}
		}
	}
	return nil
}

// LogChanges logs one warning for each sensitive group that changed. A
// repeated delivery warns again, since the first may have died before it could.
func (w *Watch) LogChanges(ctx context.Context, s *archive.Snapshot) {
	if !w.isOn() {
		return
	}
	found, err := sensitiveChanges(ctx, s, w.Policy)
	if err != nil {
		w.Logger.Warn("cannot tell whether sensitive groups changed: "+err.Error(), "event", "sensitive_change",
			"snapshot", s.Number)
	}
	for len(found) > 0 {
		group, count := found[0].Sensitive, 0
		var nested, people []string
		for ; len(found) > 0 && found[0].Sensitive == group; found, count = found[1:], count+1 {
			if people = append(people, found[0].People...); len(found[0].Via) > 0 {
				nested = append(nested, found[0].Change.GroupEmail)
			}
		}
		message := "the sensitive group " + group + " changed"
		if len(nested) > 0 {
			message += ", through " + someOf(nested)
		}
		if len(people) > 0 {
			message += ". It concerns " + someOf(people)
		}
		w.Logger.Warn(message, "event", "sensitive_change", "group", group, "changes", count, "snapshot", s.Number)
	}
}

// someOf keeps a log entry short when a large group is emptied.
func someOf(names []string) string {
	const most = 20
	if names = slices.Compact(slices.Sorted(slices.Values(names))); len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}
