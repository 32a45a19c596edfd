package history

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/actors"
	"github.com/groupsnap/groupsnap/schema"
)

// record is all that an archive says of who was in which group.
type record struct {
	snapshots []*archive.Snapshot
	times     []moment
	first     int       // index of the first snapshot with members
	begins    moment    // nothing is known before it
	logHoles  intervals // the times, up to the last snapshot, for which the log is not all there
	unlogged  intervals // the time before the first snapshot that a hole cuts off from it

	unread          []map[string]schema.ReadState // for each snapshot, by group id, the states other than read
	firstShortLists map[*party]map[*party]bool    // for a group whose first list was short, who was on it
	settingChanges  []schema.Change               // of allowExternalMembers

	parties   map[string]*party // by id, or by address if there is none
	byAddress map[string]*party // the last holder
	groups    []*party
	everyone  []*party // groups too
	links     map[[2]*party]*link
	claims    []actors.Claim

	// These are worked out at first need.
	membersByKey map[string][]*party
	closed       map[*party]intervals
}

func newRecord(ctx context.Context, s *sources) (*record, error) {
	r := &record{
		snapshots: s.snapshots, unread: s.unread,
		parties: map[string]*party{}, byAddress: map[string]*party{}, links: make(map[[2]*party]*link, len(s.members)),
	}
	r.first = max(0, r.index(r.latest().Parts[archive.Members].First))
	for _, snapshot := range r.snapshots {
		r.times = append(r.times, snapshot.StartedAt.UnixNano())
	}
	var log *actors.Log
	var parsing sync.WaitGroup
	parsing.Go(func() { log = actors.NewLog(s.events) })
	for i := range s.groups {
		g := &s.groups[i]
		group := r.group(g.GroupID, g.Email)
		r.claim(group, g.Email, g.ReadAt, time.Time{})
		group.name, group.namedAt = g.Name, never
		group.addresses = slices.Concat(group.addresses, g.Aliases, g.NonEditableAliases)
	}
	for i := range s.changes {
		r.addChange(&s.changes[i])
	}
	for i := range s.members {
		m := &s.members[i]
		l := r.link(r.group(m.GroupID, m.GroupEmail), r.member(m.MemberID, m.Email, m.Type, m.External, m.ReadAt))
		l.saw(r.markAt(m.ReadAt, seenIn, m.Role, m.Status))
	}
	parsing.Wait()
	r.findReach()
	r.addDeeds(log)
	if err := r.readFirstShortLists(ctx); err != nil {
		return nil, err
	}
	slices.SortStableFunc(r.groups, func(a, b *party) int { return cmp.Compare(a.email, b.email) })
	return r, nil
}

func (r *record) index(number int) int { return number - r.snapshots[0].Number }

func (r *record) latest() *archive.Snapshot { return r.snapshots[len(r.snapshots)-1] }

func (r *record) addChange(c *schema.Change) {
	if c.Kind == schema.MemberTransient { // the events themselves say more
		return
	}
	group := r.group(c.GroupID, c.GroupEmail)
	switch {
	case c.Kind == schema.GroupCreated:
		group.born = r.index(c.Snapshot)
		r.claim(group, c.GroupEmail, c.SnapshotTime, time.Time{})
	case c.Kind == schema.GroupDeleted:
		r.claim(group, c.GroupEmail, c.Since, c.SnapshotTime)
		group.name, group.namedAt = cmp.Or(group.name, c.OldValue), never
		// With members, each of them has a change of their own.
		i, found := slices.BinarySearch(r.times, c.SnapshotTime.UnixNano())
		if found && !r.snapshots[i].Has(archive.Members) {
			group.gone = append(group.gone, r.markAt(c.SnapshotTime, seenOut, "", ""))
		}
	case c.Kind == schema.GroupChanged && c.Field == "email":
		r.claim(group, c.OldValue, c.Since, c.SnapshotTime)
		r.claim(group, c.NewValue, c.SnapshotTime, time.Time{})
	case c.Kind == schema.AliasAdded || c.Kind == schema.AliasRemoved:
		group.addAddress(c.OldValue + c.NewValue)
	case c.Kind == schema.SettingChanged && c.Field == allowOutsiders:
		r.settingChanges = append(r.settingChanges, *c)
	case c.Kind == schema.MemberAdded || c.Kind == schema.MemberRemoved || c.Kind == schema.MemberChanged:
		r.addMemberChange(group, c)
	}
}

func (r *record) addMemberChange(group *party, c *schema.Change) {
	before, after := r.markAt(c.Since, seenIn, "", c.MemberStatus), r.markAt(c.SnapshotTime, seenIn, "", c.MemberStatus)
	seenAt := c.SnapshotTime
	switch {
	case c.Kind == schema.MemberAdded:
		before.kind, after.role = seenOut, c.NewValue
	case c.Kind == schema.MemberRemoved:
		after.kind, before.role, seenAt = seenOut, c.OldValue, c.Since
	case c.Field == "role":
		before.role, after.role, before.status = c.OldValue, c.NewValue, ""
	case c.Field == "status":
		before.status = c.OldValue
	default:
		before.status = ""
	}
	member := r.member(c.MemberID, c.MemberEmail, c.MemberType, c.MemberExternal, seenAt)
	if c.Field == "email" {
		r.claim(member, c.OldValue, c.Since, c.SnapshotTime)
	}
	r.link(group, member).saw(before, after)
}

func (r *record) markAt(t time.Time, kind markKind, role, status string) mark {
	return mark{at: t.UnixNano(), until: r.finished(t).UnixNano(), kind: kind, role: role, status: status}
}

// finished gives the end of the snapshot that began at t.
func (r *record) finished(t time.Time) time.Time {
	if i, found := slices.BinarySearch(r.times, t.UnixNano()); found {
		return r.snapshots[i].FinishedAt
	}
	return t
}

var markKinds = map[actors.DeedKind]markKind{
	actors.Created: created, actors.Deleted: cleared, actors.UserDeleted: cleared, actors.Banned: cleared,
	actors.Added: added, actors.Removed: removed, actors.Promoted: promoted,
}

func (r *record) addDeeds(log *actors.Log) {
	aliases := map[string]string{}
	for _, group := range r.groups {
		for _, address := range group.addresses {
			aliases[address] = cmp.Or(aliases[address], group.id)
		}
	}
	found := map[*actors.Holder]*party{}
	partyOf := func(holder *actors.Holder) *party {
		if found[holder] == nil {
			found[holder] = r.partyOf(holder)
		}
		return found[holder]
	}
	for _, d := range log.Deeds(r.claims, aliases) {
		m := mark{at: d.At.UnixNano(), kind: markKinds[d.Kind], actor: d.Actor, role: d.Value, oldRole: d.OldRole}
		switch subject := partyOf(d.Subject); {
		case d.Kind == actors.Restated:
			subject.restated(m.at, d.Value)
		case d.Kind == actors.UserDeleted:
			subject.life = append(subject.life, m)
		case d.Member == nil:
			r.makeGroup(subject)
			subject.life = append(subject.life, m)
		default:
			r.makeGroup(subject)
			l := r.link(subject, partyOf(d.Member))
			l.logged = append(l.logged, m)
		}
	}
	r.claims = nil
}
