package auditlog

import (
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/schema"
)

// Explainer sets the log beside a run of consecutive snapshots, oldest first.
type Explainer struct {
	Log       *Log
	Directory *identity.Directory
	Snapshots []*archive.Snapshot
}

// Attribute fills in who made a change and when, or blanks that if the log does not tell.
func (e *Explainer) Attribute(c *schema.Change) { attribution(e.causeOf(c)).Revise(c) }

// attribution gives what there is to say of a change that an action made. The action can be nil.
func attribution(cause *Action) *schema.Attribution {
	if cause == nil {
		return &schema.Attribution{}
	}
	return &schema.Attribution{Actor: cause.Actor, ActorApp: cause.App, ChangedAt: &cause.At, InvitedBy: cause.InvitedBy}
}

// Revisions looks again at the changes of the snapshots that ended after
// reviseFrom, and returns a row for each of which the log now says otherwise.
func (e *Explainer) Revisions(changes []schema.Change, reviseFrom time.Time) (revisions []schema.Attribution) {
	for i := range changes {
		c := &changes[i]
		if !c.Kind.IsTransient() && !e.finished(c.SnapshotTime).Before(reviseFrom) {
			revisions = appendIfNews(revisions, c, attribution(e.causeOf(c)))
		}
	}
	return revisions
}

func appendIfNews(revisions []schema.Attribution, c *schema.Change, a *schema.Attribution) []schema.Attribution {
	revised := *c
	a.Revise(&revised)
	if revised.ChangedAt != nil && c.ChangedAt != nil && revised.ChangedAt.Equal(*c.ChangedAt) {
		revised.ChangedAt = c.ChangedAt
	}
	if revised == *c {
		return revisions
	}
	a.ChangeSnapshot = c.Snapshot
	a.ChangeNumber = c.ChangeNumber
	return append(revisions, *a)
}

// firstFrom gives the index of the first snapshot that began at or after a time.
func (e *Explainer) firstFrom(t time.Time) int {
	i, _ := slices.BinarySearchFunc(e.Snapshots, t, func(s *archive.Snapshot, t time.Time) int {
		return s.StartedAt.Compare(t)
	})
	return i
}

// finished gives the end of the snapshot that began at a time.
func (e *Explainer) finished(t time.Time) time.Time {
	if i := e.firstFrom(t); i < len(e.Snapshots) && e.Snapshots[i].StartedAt.Equal(t) {
		return e.Snapshots[i].FinishedAt
	}
	return t
}

// causeOf returns the action that made a change, or nil.
func (e *Explainer) causeOf(c *schema.Change) *Action {
	group := e.Directory.Of(c.GroupID, c.GroupEmail, c.SnapshotTime)
	member := e.Directory.Of(c.MemberID, c.MemberEmail, c.SnapshotTime)
	about := func(who *identity.Identity, kind Kind, field string) []*Action {
		return e.within(c, e.Log.About(who), func(a *Action) bool { return a.Kind == kind && a.Field == field })
	}
	isMove := func(a *Action) bool { return a.Kind != RoleChanged }
	switch {
	case c.Kind == schema.GroupCreated:
		return soleCause(c, about(group, Created, ""), "")
	case c.Kind == schema.GroupDeleted:
		return soleCause(c, about(group, Deleted, ""), "")
	case c.Kind == schema.GroupChanged && c.Field == "email":
		return soleCause(c, about(group, Renamed, ""), c.NewValue)
	case c.Kind == schema.GroupChanged:
		return soleCause(c, about(group, Edited, c.Field), c.NewValue)
	case c.Kind == schema.AliasAdded: // Google keeps a group's old address as an alias
		renames := slices.DeleteFunc(about(group, Renamed, ""), func(a *Action) bool { return a.SubjectKey != c.NewValue })
		return soleCause(c, renames, "")
	case c.Kind == schema.SettingChanged:
		return soleCause(c, about(group, Configured, foldName(c.Field)), c.NewValue)
	case member == nil:
		return nil
	case c.Kind == schema.MemberAdded:
		return lastCause(c, e.within(c, e.Log.Membership(group, member), isMove), Added, "")
	case c.Kind == schema.MemberRemoved:
		return e.firstEnd(c, e.within(c, e.Log.Membership(group, member), isMove))
	case c.Kind == schema.MemberChanged && c.Field == "role":
		all := e.within(c, e.Log.Membership(group, member), func(*Action) bool { return true })
		return lastCause(c, all, RoleChanged, c.NewValue)
	case c.Kind == schema.MemberChanged && c.Field == "email":
		return soleCause(c, about(member, Renamed, ""), c.NewValue)
	case c.Kind == schema.MemberChanged && c.Field == "status":
		return soleCause(c, about(member, StatusChanged, ""), c.NewValue)
	}
	return nil
}

// within returns a new list of the wanted actions in the time in which a change must have happened.
func (e *Explainer) within(c *schema.Change, actions []*Action, isWanted func(*Action) bool) (kept []*Action) {
	end := e.finished(c.SnapshotTime)
	for _, a := range actions {
		if !a.At.Before(c.Since) && !a.At.After(end) && isWanted(a) {
			kept = append(kept, a)
		}
	}
	return kept
}

// lastCause returns the last action if it gives the state that the snapshot saw.
func lastCause(c *schema.Change, actions []*Action, kind Kind, value string) *Action {
	for _, a := range slices.Backward(actions) {
		if a.Kind == kind && (value == "" || a.Value == "" || strings.EqualFold(a.Value, value)) {
			return a
		}
		// What happened while the snapshot was being taken may have come too late for it.
		if !a.At.After(c.SnapshotTime) {
			break
		}
	}
	return nil
}

// soleCause is lastCause for actions of one kind, where one change stands for
// all of them. It names nobody if several people had a hand in it.
func soleCause(c *schema.Change, actions []*Action, value string) *Action {
	if len(actions) == 0 {
		return nil
	}
	last := lastCause(c, actions, actions[0].Kind, value)
	if last == nil || slices.ContainsFunc(actions[:slices.Index(actions, last)], func(a *Action) bool {
		return a.Actor != last.Actor
	}) {
		return nil
	}
	return last
}

// firstEnd returns the action that ended the membership which the earlier snapshot saw.
func (e *Explainer) firstEnd(c *schema.Change, actions []*Action) *Action {
	// That snapshot can have seen an addition that was made while it was being taken.
	first := 0
	for i, a := range actions {
		if a.Kind == Added && !a.At.After(e.finished(c.Since)) {
			first = i + 1
		}
	}
	if first < len(actions) && actions[first].ends() {
		return actions[first]
	}
	return nil
}
