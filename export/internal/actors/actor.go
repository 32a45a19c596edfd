package actors

import (
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/schema"
)

// Attribute fills in who made a change and when, or blanks both if the events do not tell.
func (h *History) Attribute(c *schema.Change) {
	c.Actor, c.ActorApp, c.ChangedAt = "", "", nil
	if a := h.causeOf(*c); a != nil {
		c.Actor, c.ActorApp, c.ChangedAt = a.actor, a.app, &a.at
	}
}

func (h *History) causeOf(c schema.Change) *act {
	w := window{c.Since, h.snapshot(c.Snapshot).FinishedAt, c.Snapshot}
	group := h.namesOf(h.groupOf(c, w), w)
	member := h.namesOf(h.memberOf(c, w), w)
	about := func(subject, member []name, field string, verbs ...verb) []*act {
		return slices.DeleteFunc(h.actsAbout(subject, member), func(a *act) bool {
			return a.field != field || !slices.Contains(verbs, a.verb)
		})
	}
	switch {
	case c.Kind == schema.GroupCreated:
		return cause(c, about(group, nil, "", created), created, "")
	case c.Kind == schema.GroupDeleted:
		return cause(c, about(group, nil, "", deleted), deleted, "")
	case c.Kind == schema.GroupChanged && c.Field == "email":
		return cause(c, about(group, nil, "", renamed), renamed, c.NewValue)
	case c.Kind == schema.GroupChanged:
		return cause(c, about(group, nil, c.Field, edited), edited, c.NewValue)
	case c.Kind == schema.AliasAdded: // Google keeps a group's old address as an alias
		renames := slices.DeleteFunc(about(group, nil, "", renamed), func(a *act) bool { return a.subject != c.NewValue })
		return cause(c, renames, renamed, "")
	case c.Kind == schema.SettingChanged:
		return cause(c, about(group, nil, foldName(c.Field), configured), configured, c.NewValue)
	case len(member) == 0:
		return nil
	case c.Kind == schema.MemberAdded:
		return cause(c, about(group, member, "", added, removed), added, "")
	case c.Kind == schema.MemberRemoved:
		acts := about(group, member, "", added, removed)
		if slices.ContainsFunc(acts, func(a *act) bool { return a.verb == removed }) {
			return cause(c, acts, removed, "")
		}
		// Deleting a group or a user ends memberships with no event of their own.
		acts = inOrder(slices.Concat(acts, about(group, nil, "", deleted), about(member, nil, "", deleted)))
		return cause(c, acts, deleted, "")
	case c.Kind == schema.MemberChanged && c.Field == "role":
		return cause(c, about(group, member, "", added, removed, promoted), promoted, c.NewValue)
	case c.Kind == schema.MemberChanged && c.Field == "email":
		return cause(c, about(member, nil, "", renamed), renamed, c.NewValue)
	case c.Kind == schema.MemberChanged && c.Field == "status":
		return cause(c, about(member, nil, "", restated), restated, c.NewValue)
	}
	return nil
}

// cause returns the last act if it gives the state that the snapshot saw,
// and every act with that verb has the same actor.
func cause(c schema.Change, acts []*act, wanted verb, value string) *act {
	explains := func(a *act) bool {
		return a.verb == wanted && (value == "" || a.value == "" || strings.EqualFold(a.value, value))
	}
	// What happened while the snapshot was being taken may have come too late for it.
	for len(acts) > 0 && acts[len(acts)-1].at.After(c.SnapshotTime) && !explains(acts[len(acts)-1]) {
		acts = acts[:len(acts)-1]
	}
	if len(acts) == 0 {
		return nil
	}
	last := acts[len(acts)-1]
	rival := func(a *act) bool { return a.verb == wanted && a.actor != last.actor }
	if !explains(last) || last.actor == "" && last.app == "" || slices.ContainsFunc(acts, rival) {
		return nil
	}
	return last
}

// Revisions looks again at the changes of the snapshots that ended after the
// horizon, and returns a row for each whose actor or time is now another.
func (h *History) Revisions(changes []schema.Change, horizon time.Time) []schema.Attribution {
	var revisions []schema.Attribution
	for _, c := range changes {
		if c.Kind == schema.MemberTransient || h.snapshot(c.Snapshot).FinishedAt.Before(horizon) {
			continue
		}
		now := c
		h.Attribute(&now)
		moved := now.ChangedAt != nil && (c.ChangedAt == nil || !now.ChangedAt.Equal(*c.ChangedAt))
		if now.Actor != c.Actor || now.ActorApp != c.ActorApp || moved {
			revisions = append(revisions, schema.Attribution{
				ChangeSnapshot: c.Snapshot, ChangeNumber: c.ChangeNumber,
				Actor: now.Actor, ActorApp: now.ActorApp, ChangedAt: now.ChangedAt,
			})
		}
	}
	return revisions
}
