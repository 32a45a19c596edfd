package history

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/auditlog"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/schema"
)

// mostSuggestions bounds the search for like names, which takes a while in a large tenant.
const mostSuggestions = 100

// leaverTest finds what the record has of leavings, for the verdicts.
type leaverTest struct {
	*record
	within      int64
	unread      []unreadGroup // in order of address
	suggestions int
}

// unreadGroup is a group that could hide a member at some times.
type unreadGroup struct {
	group *groupRecord
	times intervals
}

func (r *record) newLeaverTest(within time.Duration) *leaverTest {
	test := &leaverTest{record: r, within: int64(within)}
	for _, group := range r.groups {
		unread := r.timesUnableToSee(group, seenOut)
		// The log does not list the members of a group that was deleted before any snapshot saw it.
		if !group.IsStored() && !group.GoneBy.IsZero() && group.GoneBy.UnixNano() < r.times[r.first] {
			unread = intervals{{always, never}}
		}
		if times := unread.intersect(r.lifeOf(group)); len(times) > 0 {
			test.unread = append(test.unread, unreadGroup{group, times})
		}
	}
	return test
}

// lifeOf is the time in which a group may have existed.
func (r *record) lifeOf(group *groupRecord) interval {
	life := interval{always, never}
	if group.createdIn > 0 {
		life.from = r.times[group.createdIn-1]
	}
	for _, a := range r.log.About(group.Identity) {
		if a.Kind == auditlog.Created {
			life.from = a.At.UnixNano()
		}
	}
	if !group.GoneBy.IsZero() {
		life.to = group.GoneBy.UnixNano()
	}
	return life
}

func (test *leaverTest) timesOf(l *leaving) leaverTimes {
	t := leaverTimes{
		left: l.left, isBack: l.isBack, back: l.back, deleted: never,
		begins: test.begins, first: test.times[test.first], last: test.times[len(test.times)-1],
	}
	// The last instant of a day stands for its end, so the deadline gains that microsecond back.
	allowed := test.within + int64(time.Microsecond)
	t.deadline = bounds{always, l.left.latest + allowed}
	if l.left.earliest != always {
		t.deadline.earliest = l.left.earliest + allowed
	}
	if len(l.who) > 0 && !l.who[0].GoneBy.IsZero() {
		t.deleted = l.who[0].GoneBy.UnixNano()
	}
	return t
}

// departures gives a leaving's rows: one for each group that they were in by the deadline, one for each that they
// entered afterwards, and one for all other groups unless the record proves that there were none beside these.
func (test *leaverTest) departures(l *leaving) (rows []Departure) {
	base := Departure{MemberEmail: l.email}
	if l.place.Line > 0 {
		base.Line = &l.place.Line
	}
	if l.isUndated {
		base.Result = Unknown
		base.Note = joinNotes(l.source()+" says that they left, but not when", test.stillIn(l))
		return []Departure{base}
	}
	base.LeftAt = timeOf(l.left.latest)
	if len(l.who) == 0 {
		base.Result = Unknown
		base.Note = "in no group, but the record never names this address: " + test.adviceOn(l.email)
		return []Departure{base}
	}
	t := test.timesOf(l)
	disabled, isDisabled := test.disabledAt(l)
	if isDisabled {
		base.AccountDisabledAt = timeOf(disabled.latest)
	}
	remark := joinNotes(l.remark, test.remarkOnAccount(l, t))
	add := func(row Departure, result Outcome, note string) {
		// The address may have been taken from the leaver before the record began.
		if result == OnTime && l.isOnlyAlias && !isDisabled && l.left.earliest-noticePeriod < test.begins {
			result = Unknown
		}
		row.Result = result
		row.Note = joinNotes(note, remark)
		rows = append(rows, row)
	}
	shown := map[*groupRecord]bool{}
	for _, m := range test.membershipsOf(l, t, isDisabled) {
		row := base
		row.GroupEmail = m.group.Email
		row.GroupID = m.group.ID
		row.EndedAt = timeOf(m.outer.to)
		row.RemovedBy = m.removedBy
		result, note := judgeMembership(m.stretch, t)
		if m.isEveryone && !test.isActive(l) {
			result = Unknown
			note = "nothing shows whether the account is still active; collect users"
		}
		if m.isEveryone {
			note = joinNotes("the group holds the whole organisation", note)
		}
		add(row, result, note)
		shown[m.group] = result != OnTime || shown[m.group]
	}
	if result, note := judgeOtherGroups(t, test.unreadFor(t, shown)); result == Unknown || len(rows) == 0 {
		add(base, result, note)
	}
	return rows
}

// leaverStretch is the stretch that one row is about.
type leaverStretch struct {
	stretch
	group      *groupRecord
	isEveryone bool // they are in it only as the whole organisation is
}

// membershipsOf gives, for each group, the last to end of the stretches that began by the deadline, and of the later ones.
func (test *leaverTest) membershipsOf(l *leaving, t leaverTimes, isDisabled bool) []leaverStretch {
	type groupAndTiming struct {
		group   *groupRecord
		isLater bool
	}
	last := map[groupAndTiming]leaverStretch{}
	for _, member := range l.who {
		for _, m := range test.stretchesOf(member) {
			key := groupAndTiming{m.group, m.outer.from > t.deadline.latest}
			// People are put in their groups some days before they start.
			isOfLaterJob := key.isLater && t.isBack && (t.back == never || m.inner.from > t.back-noticePeriod)
			isRecent := m.outer.to > t.left.latest-noticePeriod
			known, isKnown := last[key]
			endsLast := !isKnown || m.outer.to > known.outer.to
			if !isOfLaterJob && isRecent && endsLast {
				last[key] = m
			}
		}
	}
	all := slices.Collect(maps.Values(last))
	if account := l.who[0]; !isDisabled && !t.isBack && !account.External && account.Type == schema.TypeUser {
		for _, m := range test.everyonesGroups() {
			earlier := last[groupAndTiming{group: m.group}]
			later := last[groupAndTiming{group: m.group, isLater: true}]
			isDirectMember := earlier.outer.to == never || later.outer.to == never
			if !isDirectMember {
				all = append(all, m)
			}
		}
	}
	slices.SortFunc(all, func(a, b leaverStretch) int {
		return cmp.Or(identity.Compare(a.group.Identity, b.group.Identity), cmp.Compare(a.outer.to, b.outer.to))
	})
	return all
}

func (r *record) stretchesOf(member *identity.Identity) (all []leaverStretch) {
	for _, group := range r.groupsOf[member.Number] {
		for _, m := range r.directMemberships(group, member) {
			for _, s := range m.stretches {
				all = append(all, leaverStretch{stretch: s, group: group})
			}
		}
	}
	return all
}

// everyonesGroups gives the groups that hold the whole organisation now.
func (r *record) everyonesGroups() (lasting []leaverStretch) {
	for _, everyone := range r.organisation() {
		for _, m := range r.stretchesOf(everyone) {
			if m.outer.to == never {
				m.isEveryone = true
				lasting = append(lasting, m)
			}
		}
	}
	return lasting
}

// unreadFor names the groups that could hide a membership: at the deadline, or now. It leaves out those with a row.
func (test *leaverTest) unreadFor(t leaverTimes, hasRow map[*groupRecord]bool) (names []string) {
	due := interval{t.deadline.earliest, t.deadline.latest + 1}
	now := interval{t.last, min(t.last+1, t.deleted)}
	for _, unread := range test.unread {
		if !hasRow[unread.group] && (unread.times.overlaps(due) || !t.isBack && unread.times.overlaps(now)) {
			names = append(names, unread.group.String())
		}
	}
	return names
}

// isActive is true if the latest accounts or members show that the account can be used.
func (r *record) isActive(l *leaving) bool {
	if account := l.account(); account != nil {
		return account.State == schema.UserActive
	}
	return slices.ContainsFunc(r.groupsOf[l.who[0].Number], func(group *groupRecord) bool {
		rows, _ := group.evidenceOf(l.who[0])
		return len(rows) > 0 && rows[0].state.Value().status == statusActive && !l.who[0].External
	})
}

func (r *record) remarkOnAccount(l *leaving, t leaverTimes) string {
	disabled, isDisabled := r.disabledAt(l)
	switch {
	case t.isBack && t.back != never:
		return "back since " + timeOf(t.back).Format(time.DateOnly)
	case t.isBack:
		return "they came back"
	case !isDisabled && r.isActive(l):
		return "the account is still active"
	case !isDisabled:
		return ""
	case disabled.earliest > t.deadline.latest:
		return "account disabled " + disabled.String() + ", after the time allowed"
	case disabled.earliest != disabled.latest:
		return "account disabled " + disabled.String()
	}
	return ""
}

// stillIn says which groups someone is in now, if any.
func (r *record) stillIn(l *leaving) string {
	var names []string
	for _, who := range l.who {
		for _, m := range r.stretchesOf(who) {
			if m.outer.to == never {
				names = append(names, m.group.String())
			}
		}
	}
	if len(names) == 0 {
		return ""
	}
	return "still in " + someOf(names)
}

func (test *leaverTest) adviceOn(address string) string {
	test.suggestions++
	if test.suggestions > mostSuggestions {
		return "check its spelling"
	}
	if nearest := test.directory.Nearest(address, identity.AnyMember); len(nearest) > 0 {
		return "did you mean " + strings.Join(nearest, " or ") + "?"
	}
	return "check its spelling"
}
