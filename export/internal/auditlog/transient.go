package auditlog

import (
	"cmp"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/schema"
)

// transient is a membership, or a role in one, that the log shows from start to end.
type transient struct {
	membership
	role       string // empty for the membership itself
	start, end *Action
}

// Transients finds what began and ended with no snapshot seeing it, and ended after reviseFrom. changes are
// all those of the snapshots. It returns a change for each that they lack, and corrects those that they have.
func (e *Explainer) Transients(changes []schema.Change, reviseFrom time.Time) ([]schema.Change, []schema.Attribution) {
	seen := e.seenEdges(changes)
	var unseen []*transient
	for _, m := range e.Log.memberships {
		for _, t := range transientsIn(m, e.Log.Membership(m.group, m.member)) {
			if !seen[edge{m, t.start, t.role}] && !seen[edge{m, t.end, t.role}] && e.isBetweenSnapshots(t) {
				unseen = append(unseen, t)
			}
		}
	}
	slices.SortStableFunc(unseen, func(a, b *transient) int { return a.start.At.Compare(b.start.At) })
	recorded := matchRecorded(unseen, changes)
	found := e.foundCreated(changes)
	var added []schema.Change
	var revisions []schema.Attribution
	for _, t := range unseen {
		switch {
		case t.end.At.Before(reviseFrom):
		case recorded[t] != nil:
			revisions = appendIfNews(revisions, recorded[t], t.attribution())
		case e.isKnownGroup(t.group):
			added = append(added, e.change(t, found))
		}
	}
	return added, revisions
}

// transientsIn pairs each start among a membership's actions with the end that follows it.
// Of two starts in a row the later counts, since the log has lost the end of the first.
func transientsIn(m membership, actions []*Action) (found []*transient) {
	var joined, gotRole *Action
	for _, a := range actions {
		if role := briefRole(gotRole, a); role != "" {
			found = append(found, &transient{membership: m, role: role, start: gotRole, end: a})
		}
		if joined != nil && a.ends() {
			found = append(found, &transient{membership: m, start: joined, end: a})
		}
		switch a.Kind {
		case Added:
			joined = a
			gotRole = a
		case RoleChanged:
			if gotRole == nil || gotRole.Value != a.Value {
				gotRole = a
			}
		default:
			joined = nil
			gotRole = nil
		}
	}
	return found
}

// briefRole gives the role that held from one action to the next, if that is worth a change of its own. A membership
// with one role throughout is not, nor is being a plain member on the way in or out.
func briefRole(start, end *Action) string {
	if start == nil || end.Kind != RoleChanged && (!end.ends() || start.Kind == Added) {
		return ""
	}
	role := start.Value
	if end.Kind == RoleChanged {
		role = cmp.Or(role, end.OldValue)
		// If the end takes another role away, the log has lost a change in between.
		if end.Value == role || end.OldValue != "" && end.OldValue != role {
			return ""
		}
	}
	if role == schema.RoleMember && (start.Kind != RoleChanged || end.Kind != RoleChanged) {
		return ""
	}
	return role
}

// edge is an action that began or ended a membership, or a role in it.
type edge struct {
	membership
	action *Action
	role   string
}

// seenEdges gives the causes of the snapshots' own changes.
func (e *Explainer) seenEdges(changes []schema.Change) map[edge]bool {
	seen := map[edge]bool{}
	for i := range changes {
		c := &changes[i]
		var roles []string
		switch {
		case c.Kind == schema.MemberAdded:
			roles = []string{"", c.NewValue}
		case c.Kind == schema.MemberRemoved:
			roles = []string{""}
		case c.Kind == schema.MemberChanged && c.Field == "role":
			roles = []string{c.NewValue}
		default:
			continue
		}
		cause := e.causeOf(c)
		m := membership{
			e.Directory.Of(c.GroupID, c.GroupEmail, c.SnapshotTime), e.Directory.Of(c.MemberID, c.MemberEmail, c.SnapshotTime),
		}
		for _, role := range roles {
			seen[edge{m, cause, role}] = true
		}
	}
	return seen
}

// isBetweenSnapshots is false if a snapshot read the group's members in the midst of it, or none has been taken
// since. Such a snapshot saw it, or else the log does not tell the whole story.
func (e *Explainer) isBetweenSnapshots(t *transient) bool {
	after := e.firstFrom(t.end.At)
	if t.start.At.Before(e.Snapshots[0].StartedAt) || after == len(e.Snapshots) {
		return false
	}
	isUnread := func(p archive.Problem) bool {
		return p.Part == archive.Members && (p.GroupID == "" || t.group.HasHad(p.GroupID, p.GroupEmail))
	}
	for _, s := range e.Snapshots[min(e.firstFrom(t.start.At.Add(time.Nanosecond)), after):after] {
		if s.FinishedAt.Before(t.end.At) && s.Has(archive.Members) && !slices.ContainsFunc(s.Problems, isUnread) {
			return false
		}
	}
	return true
}

// isKnownGroup is false for a group that no snapshot saw, until its deletion is logged. A late rename may yet explain it.
func (e *Explainer) isKnownGroup(group *identity.Identity) bool {
	isDeletion := func(a *Action) bool { return a.Kind == Deleted }
	return group.IsStored() || group.Unsure || group.Email != "" && slices.ContainsFunc(e.Log.About(group), isDeletion)
}

func (t *transient) attribution() *schema.Attribution {
	a := attribution(t.start)
	a.EndedAt = &t.end.At
	a.RemovedBy = t.end.Actor
	return a
}

func (e *Explainer) change(t *transient, found map[*identity.Identity]time.Time) schema.Change {
	c := schema.Change{
		Kind: schema.MemberTransient, GroupID: t.group.ID, GroupEmail: t.group.Email,
		MemberID: t.member.ID, MemberEmail: e.Directory.AddressAt(t.member, t.end.At),
		Since: e.Snapshots[e.firstFrom(t.start.At.Add(time.Nanosecond))-1].StartedAt,
	}
	if t.role != "" {
		c.Kind = schema.RoleTransient
		c.Field = t.role
	}
	if t.member.IsStored() || t.member.Type != schema.TypeUser {
		c.MemberType = t.member.Type
	}
	// Until a new group's creation is logged, another that no snapshot saw may have had its address.
	isCreation := func(a *Action) bool { return a.Kind == Created && !a.At.After(t.start.At) }
	if found[t.group].After(t.start.At) && !slices.ContainsFunc(e.Log.About(t.group), isCreation) {
		c.GroupID = ""
	}
	t.attribution().Revise(&c)
	return c
}

// foundCreated gives the time of the snapshot that found each new group.
func (e *Explainer) foundCreated(changes []schema.Change) map[*identity.Identity]time.Time {
	found := map[*identity.Identity]time.Time{}
	for i := range changes {
		if c := &changes[i]; c.Kind == schema.GroupCreated {
			found[e.Directory.Of(c.GroupID, c.GroupEmail, c.SnapshotTime)] = c.SnapshotTime
		}
	}
	return found
}
