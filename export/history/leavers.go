package history

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

// Leaver is someone who left the organisation.
type Leaver struct {
	Email  string
	LeftAt time.Time
}

// LeaverQuery asks whether people lost their groups within a time of leaving.
type LeaverQuery struct {
	// Leavers, if nil, are the accounts that are suspended, archived or deleted, as of when they became so.
	Leavers []Leaver
	Within  time.Duration
	// During keeps those who left in that time.
	During Span
}

// Outcome is the result of testing one membership of a leaver.
type Outcome string

// The outcomes.
const (
	OnTime      Outcome = "on_time"
	Late        Outcome = "late"
	StillMember Outcome = "still_member"
	Unknown     Outcome = "unknown"
)

// Departure is what became of one direct membership of a leaver. Someone who had none has one
// with no group. A time that is not exact is its latest bound, and the note says so.
type Departure struct {
	MemberEmail       string     `json:"member_email"`
	LeftAt            *time.Time `json:"left_at"`
	AccountDisabledAt *time.Time `json:"account_disabled_at"`
	GroupEmail        string     `json:"group_email"`
	EndedAt           *time.Time `json:"ended_at"`
	RemovedBy         string     `json:"removed_by"`
	Result            Outcome    `json:"result"`
	Note              string     `json:"note"`
	GroupID           string     `json:"group_id"`
}

// noticePeriod is how long before leaving a removal is taken to be part of it.
const noticePeriod = int64(30 * 24 * time.Hour)

// bounds are the earliest and the latest time of something. They are equal if it is exact.
type bounds struct{ earliest, latest moment }

func (b bounds) String() string {
	if b.earliest == always {
		return "before " + timeOf(b.latest).Format("2006-01-02 15:04 UTC")
	}
	return Between(*timeOf(b.earliest), *timeOf(b.latest)) + " UTC"
}

// person is an account, under all the parties that the record has for it.
type person struct {
	email    string
	account  *schema.User // nil if users are not collected, or it is not among them
	parties  []*party
	left     bounds
	returned moment // if they left twice, when they did again
}

// Leavers tests each leaver's direct memberships, in order of leaving.
func (h *History) Leavers(ctx context.Context, q LeaverQuery) ([]Departure, error) {
	r, err := h.recordFor(ctx, Query{})
	if err != nil {
		return nil, err
	}
	holder, err := r.latest().LastWith(ctx, archive.Users)
	if err != nil {
		return nil, err
	}
	users, err := archive.ReadAll[schema.User](ctx, holder)
	if err != nil {
		return nil, err
	}
	var people []person
	if q.Leavers == nil {
		people = r.disabledPeople(users)
	} else {
		people = r.namedPeople(q.Leavers, users)
	}
	slices.SortStableFunc(people, func(a, b person) int {
		return cmp.Or(cmp.Compare(a.left.latest, b.left.latest), cmp.Compare(a.email, b.email))
	})
	var rows []Departure
	for _, p := range people {
		if q.During.interval().overlaps(interval{p.left.earliest, p.left.latest + 1}) {
			rows = append(rows, r.departures(p, int64(q.Within))...)
		}
	}
	return rows, nil
}

// partiesOf finds an account by its id and, where only the log knows it, by its addresses.
func (r *record) partiesOf(u *schema.User) []*party {
	parties := r.findMembers(u.UserID)
	for _, address := range append([]string{u.Email}, u.Aliases...) {
		for _, p := range r.findMembers(address) {
			if p.id == "" && !slices.Contains(parties, p) {
				parties = append(parties, p)
			}
		}
	}
	return parties
}

func (r *record) disabledPeople(users []schema.User) (people []person) {
	covered := map[*party]bool{}
	add := func(p person) {
		if disabled, is := r.disabledAt(p); is {
			p.left, p.returned = disabled, never
			people = append(people, p)
		}
	}
	for i := range users {
		p := person{email: users[i].Email, account: &users[i], parties: r.partiesOf(&users[i])}
		for _, party := range p.parties {
			covered[party] = true
		}
		add(p)
	}
	for _, p := range r.everyone {
		if !covered[p] && p.kind == schema.TypeUser {
			add(person{email: cmp.Or(p.email, p.id), parties: []*party{p}})
		}
	}
	return people
}

func (r *record) namedPeople(leavers []Leaver, users []schema.User) (people []person) {
	accounts := map[string][]*schema.User{}
	for i, u := range users {
		for _, key := range append([]string{u.UserID, u.Email}, u.Aliases...) {
			accounts[key] = append(accounts[key], &users[i])
		}
	}
	leavings := map[string][]moment{}
	for _, l := range leavers {
		address := strings.ToLower(strings.TrimSpace(l.Email))
		leavings[address] = append(leavings[address], l.LeftAt.UnixNano())
	}
	for address, times := range leavings {
		times = slices.Compact(slices.Sorted(slices.Values(times)))
		for i, left := range times {
			p := person{email: address, parties: r.findMembers(address), left: bounds{left, left}, returned: never}
			if i+1 < len(times) {
				p.returned = times[i+1]
			}
			candidates := slices.Clone(accounts[address])
			for _, party := range p.parties {
				candidates = append(candidates, accounts[party.id]...)
			}
			// An address can pass to someone else, so take the account that had it at the time.
			before := slices.DeleteFunc(slices.Clone(p.parties), func(p *party) bool { return !r.wasMemberBy(p, left) })
			if i := slices.IndexFunc(candidates, func(u *schema.User) bool { return existedAt(u, left) }); i >= 0 {
				p.account, p.parties = candidates[i], r.partiesOf(candidates[i])
			} else if len(before) > 0 {
				p.parties = before
			} else if len(candidates) > 0 {
				p.account, p.parties = candidates[0], r.partiesOf(candidates[0])
			}
			people = append(people, p)
		}
	}
	return people
}

func existedAt(u *schema.User, t moment) bool {
	return (u.CreatedAt == nil || u.CreatedAt.UnixNano() <= t) && (u.DeletedAt == nil || u.DeletedAt.UnixNano() >= t-noticePeriod)
}

func (r *record) wasMemberBy(p *party, t moment) bool {
	return slices.ContainsFunc(p.memberships, func(l *link) bool {
		stretches := r.settle(l)
		return len(stretches) > 0 && stretches[0].outer.from <= t
	})
}

// deletedAt is when the log says that an account was deleted, unless it was seen again.
func (p *party) deletedAt() (moment, bool) {
	if len(p.life) == 0 {
		return 0, false
	}
	at := p.life[len(p.life)-1].at
	return at, p.namedAt <= at
}

// disabledAt is when an account stopped being usable, by whichever source shows it first.
func (r *record) disabledAt(p person) (bounds, bool) {
	var signs []bounds
	if u := p.account; u != nil {
		if u.State == schema.UserActive {
			return bounds{}, false
		}
		for _, at := range []*time.Time{u.SuspendedAt, u.ArchivedAt, u.DeletedAt} {
			if at != nil {
				signs = append(signs, bounds{at.UnixNano(), at.UnixNano()})
			}
		}
		seen := bounds{always, cmp.Or(u.SeenDisabledAt, &u.ReadAt).UnixNano()}
		if u.SeenActiveAt != nil {
			seen.earliest = u.SeenActiveAt.UnixNano()
		}
		signs = append(signs, seen)
	}
	for _, party := range p.parties {
		if at, is := party.deletedAt(); is {
			signs = append(signs, bounds{at, at})
		}
		if all := r.disabledStretches(party); len(all) > 0 && all[len(all)-1].outer.to == never {
			last := all[len(all)-1]
			signs = append(signs, bounds{last.outer.from, max(last.inner.from, last.firstProof)})
		}
	}
	if len(signs) == 0 {
		return bounds{}, false
	}
	return slices.MinFunc(signs, func(a, b bounds) int {
		return cmp.Or(cmp.Compare(a.latest, b.latest), cmp.Compare(b.earliest, a.earliest))
	}), true
}

func (r *record) departures(p person, within int64) (rows []Departure) {
	// The last instant of a day stands for its end, so the deadline gains that microsecond back.
	deadline := bounds{always, p.left.latest + within + int64(time.Microsecond)}
	if p.left.earliest != always {
		deadline.earliest = p.left.earliest + within + int64(time.Microsecond)
	}
	base := Departure{MemberEmail: p.email, LeftAt: timeOf(p.left.latest)}
	var remarks []string
	if disabled, is := r.disabledAt(p); is {
		if base.AccountDisabledAt = timeOf(disabled.latest); disabled.earliest != disabled.latest {
			remarks = append(remarks, "account disabled "+disabled.String())
		}
	}
	last := map[*party]stretch{}
	for _, member := range p.parties {
		for _, l := range member.memberships {
			for _, s := range r.settle(l) {
				isOfLaterJob := p.returned != never && s.outer.from > deadline.latest
				isRecent := s.outer.to > p.left.latest-noticePeriod
				if known, has := last[l.group]; !isOfLaterJob && isRecent && (!has || s.outer.to > known.outer.to) {
					last[l.group] = s
				}
			}
		}
	}
	finish := func(row Departure, note string) {
		row.Note = strings.Join(slices.DeleteFunc(append([]string{note}, remarks...), func(s string) bool { return s == "" }), "; ")
		rows = append(rows, row)
	}
	for _, group := range slices.SortedFunc(maps.Keys(last), byAddress) {
		row, s := base, last[group]
		row.GroupEmail, row.GroupID, row.EndedAt, row.RemovedBy = group.email, group.id, timeOf(s.outer.to), s.removedBy
		var note string
		row.Result, note = judge(s, p.left, deadline)
		finish(row, note)
	}
	if len(rows) == 0 {
		var note string
		base.Result, note = r.judgeAbsence(p, deadline)
		finish(base, note)
	}
	return rows
}

// judge gives a result only if it holds wherever within their bounds the true times lie.
func judge(s stretch, left, deadline bounds) (Outcome, string) {
	var notes []string
	if s.outer.from > left.latest {
		notes = append(notes, "added "+bounds{s.outer.from, s.inner.from}.String()+", after leaving")
	}
	if s.outer.to != s.inner.to {
		notes = append(notes, "removed "+bounds{s.inner.to, s.outer.to}.String())
	}
	result := Unknown
	switch {
	case s.outer.to == never && !s.sure.overlaps(interval{left.latest, never}):
		notes = append(notes, "a member when last seen, which was before leaving")
	case s.outer.to == never:
		if result = StillMember; !s.sure.overlaps(interval{deadline.latest, never}) && left.earliest == left.latest {
			notes = append(notes, "to be removed by "+bounds{deadline.latest, deadline.latest}.String())
		}
	case s.outer.to <= deadline.earliest:
		result = OnTime
	case s.inner.to > deadline.latest:
		result = Late
	}
	return result, strings.Join(notes, "; ")
}

// judgeAbsence says whether finding no membership proves that there was none.
func (r *record) judgeAbsence(p person, deadline bounds) (Outcome, string) {
	deleted := never
	for _, party := range p.parties {
		if at, is := party.deletedAt(); is {
			deleted = at
		}
	}
	if p.account != nil && p.account.DeletedAt != nil {
		deleted = p.account.DeletedAt.UnixNano()
	}
	due := interval{deadline.latest, deadline.latest + 1}
	switch {
	case deleted <= deadline.earliest:
		return OnTime, "the account was deleted in time, which ends every membership"
	case p.account == nil && len(p.parties) == 0:
		return Unknown, "in no group, but the record never names this address: check its spelling"
	case deadline.earliest < r.begins:
		return Unknown, "in no group now, but the record does not reach back to the leaving"
	case deleted < r.times[r.first]:
		return Unknown, "the account was deleted before the first snapshot, so its groups are not known"
	case p.left.latest > r.times[len(r.times)-1]:
		return Unknown, "in no group at the last snapshot, which was before leaving"
	case slices.ContainsFunc(r.groups, func(group *party) bool { return r.blindOf(group).overlaps(due) }):
		return Unknown, "in no group that could be read then"
	}
	return OnTime, "in no group"
}
