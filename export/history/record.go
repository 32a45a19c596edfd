package history

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sort"
	"unique"

	"golang.org/x/sync/errgroup"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/auditlog"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/export/internal/nesting"
	"github.com/groupsnap/groupsnap/schema"
)

var errNoMembers = errors.New("no snapshot has members: they were not collected. Export with --collect members")

// record is all that an archive says of who was in which group. It holds the evidence tightly, and no stretches.
type record struct {
	snapshots []*archive.Snapshot // oldest first, with consecutive numbers
	times     []moment            // when each of those began
	first     int                 // index of the first snapshot with members
	begins    moment              // nothing is known before it
	logHoles  intervals           // the times, up to the last snapshot, for which the log is not all there
	unlogged  intervals           // the time before the first snapshot that a hole cuts off from it

	directory *identity.Directory
	log       *auditlog.Log
	groups    []*groupRecord // in order of address
	byGroup   map[*identity.Identity]*groupRecord
	filling   *groupRecord     // the one whose rows are being read
	groupsOf  [][]*groupRecord // by a member's number, the groups that it was ever directly in

	unread         []map[string]schema.ReadState // for each snapshot, by group id, the states other than read
	everUnread     map[string]bool               // by group id
	settingChanges []schema.Change               // of allowExternalMembers
	grantChanges   []grantChange
	seenDisabled   map[*identity.Identity]bool

	// These are worked out at first need.
	unreadTimes map[unreadKey]intervals
	disabled    map[*identity.Identity]*disabledTimes
	customers   []*identity.Identity
	closed      map[*identity.Identity]intervals
}

// groupRecord is the evidence of one group's members.
type groupRecord struct {
	*identity.Identity
	// rows and changes are in order of the member's number, and changes then in order of time.
	rows    []memberRow
	changes []memberChange
	members []*identity.Identity // everyone who was ever in it, in order of number

	createdIn    int           // index of the snapshot that found it created
	deletedAfter moment        // the time of the last snapshot that had it, if it was deleted
	gone         []observation // from the snapshots without members that found it deleted
	// firstShortList is nil unless its first list of members was short. Then it has who was on that.
	firstShortList map[*identity.Identity]bool
}

// memberRow is a row of the latest members.
type memberRow struct {
	*identity.StoredName
	readAt moment
	state  unique.Handle[memberState]
}

type memberState struct{ role, status string }

// memberChange is what a change says of a member's row at the snapshots on either side.
type memberChange struct {
	*identity.StoredName
	since, found  moment
	wasIn, isIn   bool
	before, after unique.Handle[memberState]
	oldAddress    string // if that changed
}

// record reads the archive at the first call.
func (h *History) record(ctx context.Context) (*record, error) {
	if h.whole != nil {
		return h.whole, nil
	}
	all, err := h.All(ctx)
	if err != nil {
		return nil, err
	}
	r := newRecord(all)
	if h.hasLostOldest {
		r.begins = max(r.begins, r.times[0])
		h.remark(fmt.Sprintf("The snapshots before number %d are missing, so nothing is known before %s. "+
			"Restore them from a backup, and run `groupsnap verify`.", all[0].Number, FormatTime(all[0].StartedAt)))
	}
	reads, readCtx := errgroup.WithContext(ctx)
	reads.Go(func() error { return r.readStates(readCtx) })
	reads.Go(func() error { return h.readRecord(readCtx, r) })
	if err := reads.Wait(); err != nil {
		return nil, err
	}
	r.index()
	if err := r.readFirstShortLists(ctx); err != nil {
		return nil, err
	}
	h.whole = r
	return r, nil
}

func newRecord(snapshots []*archive.Snapshot) *record {
	r := &record{
		snapshots: snapshots, byGroup: map[*identity.Identity]*groupRecord{}, seenDisabled: map[*identity.Identity]bool{},
		unreadTimes: map[unreadKey]intervals{}, disabled: map[*identity.Identity]*disabledTimes{},
	}
	r.first = max(0, r.position(r.latest().Parts[archive.Members].First))
	for _, snapshot := range snapshots {
		r.times = append(r.times, snapshot.StartedAt.UnixNano())
	}
	r.findReach()
	return r
}

// position gives a snapshot's index from its number.
func (r *record) position(number int) int { return number - r.snapshots[0].Number }

func (r *record) latest() *archive.Snapshot { return r.snapshots[len(r.snapshots)-1] }

func (r *record) hasCollected(part archive.Part) bool {
	_, collected := r.latest().Parts[part]
	return collected
}

// finished gives the end of the snapshot that began at a time.
func (r *record) finished(t moment) moment {
	if i, found := slices.BinarySearch(r.times, t); found {
		return r.snapshots[i].FinishedAt.UnixNano()
	}
	return t
}

func (r *record) group(who *identity.Identity) *groupRecord {
	if r.byGroup[who] == nil {
		r.byGroup[who] = &groupRecord{Identity: who}
	}
	return r.byGroup[who]
}

func (r *record) addMember(m *schema.Member, who *identity.Identity, member *identity.StoredName) {
	group := r.group(who)
	if group != r.filling && r.filling != nil {
		r.filling.rows = slices.Clone(r.filling.rows) // without the room that it grew
	}
	r.filling = group
	group.rows = append(group.rows, memberRow{member, m.ReadAt.UnixNano(), unique.Make(memberState{m.Role, m.Status})})
}

// addChange takes a change that a snapshot found. member is nil unless it is about one.
func (r *record) addChange(c *schema.Change, who *identity.Identity, member *identity.StoredName) {
	group := r.group(who)
	switch {
	case member != nil:
		group.changes = append(group.changes, newMemberChange(c, member))
	case c.Kind == schema.GroupCreated:
		group.createdIn = r.position(c.Snapshot)
	case c.Kind == schema.GroupDeleted:
		group.deletedAfter = c.Since.UnixNano()
		// With members, each of them has a change of their own.
		i, found := slices.BinarySearch(r.times, c.SnapshotTime.UnixNano())
		if found && !r.snapshots[i].Has(archive.Members) {
			group.gone = append(group.gone, r.sighting(r.times[i], false, memberState{}))
		}
	case c.Kind == schema.SettingChanged && c.Field == nesting.AllowOutsiders:
		r.settingChanges = append(r.settingChanges, *c)
	case c.Kind == schema.GrantAdded, c.Kind == schema.GrantRemoved:
		r.grantChanges = append(r.grantChanges, grantChange{group, *c})
	}
}

func newMemberChange(c *schema.Change, member *identity.StoredName) memberChange {
	change := memberChange{
		StoredName: member, since: c.Since.UnixNano(), found: c.SnapshotTime.UnixNano(),
		wasIn: c.Kind != schema.MemberAdded, isIn: c.Kind != schema.MemberRemoved,
	}
	var before memberState
	after := memberState{status: c.MemberStatus}
	switch {
	case c.Kind == schema.MemberAdded:
		after.role = c.NewValue
	case c.Kind == schema.MemberRemoved:
		before = memberState{c.OldValue, c.MemberStatus}
	case c.Field == "role":
		before.role = c.OldValue
		after.role = c.NewValue
	case c.Field == "status":
		before.status = c.OldValue
	case c.Field == "email":
		change.oldAddress = c.OldValue
	}
	change.before = unique.Make(before)
	change.after = unique.Make(after)
	return change
}

// index puts the evidence in order, once the directory has settled whose it is.
func (r *record) index() {
	for group, member := range r.log.Memberships() {
		r.group(group).members = append(r.group(group).members, member)
	}
	r.groupsOf = make([][]*groupRecord, len(r.directory.All()))
	for _, who := range r.directory.All() {
		if who.IsGroup {
			r.groups = append(r.groups, r.group(who))
		}
	}
	slices.SortFunc(r.groups, func(a, b *groupRecord) int { return identity.Compare(a.Identity, b.Identity) })
	for _, group := range r.groups {
		slices.SortStableFunc(group.rows, func(a, b memberRow) int { return a.Who.Number - b.Who.Number })
		slices.SortStableFunc(group.changes, func(a, b memberChange) int { return a.Who.Number - b.Who.Number })
		group.members = slices.Grow(group.members, len(group.rows))
		for _, row := range group.rows {
			r.noteMember(group, row.Who, row.state)
		}
		for _, change := range group.changes {
			r.noteMember(group, change.Who, change.before, change.after)
		}
		slices.SortFunc(group.members, func(a, b *identity.Identity) int { return a.Number - b.Number })
		group.members = slices.Compact(group.members)
		for _, member := range group.members {
			r.groupsOf[member.Number] = append(r.groupsOf[member.Number], group)
		}
	}
}

func (r *record) noteMember(group *groupRecord, member *identity.Identity, states ...unique.Handle[memberState]) {
	group.members = append(group.members, member)
	for _, state := range states {
		if isDisabled(state.Value().status) {
			r.seenDisabled[member] = true
		}
	}
}

// evidenceOf gives the rows and the changes of one of a group's members.
func (g *groupRecord) evidenceOf(member *identity.Identity) ([]memberRow, []memberChange) {
	row := func(number int) int {
		return sort.Search(len(g.rows), func(i int) bool { return g.rows[i].Who.Number >= number })
	}
	change := func(number int) int {
		return sort.Search(len(g.changes), func(i int) bool { return g.changes[i].Who.Number >= number })
	}
	return g.rows[row(member.Number):row(member.Number+1)], g.changes[change(member.Number):change(member.Number+1)]
}
