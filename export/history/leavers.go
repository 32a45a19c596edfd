package history

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/identity"
)

// Leaver is someone who left the organisation.
type Leaver struct {
	Email string
	// LeftAt is zero if the file says that they left, and not when.
	LeftAt time.Time
	// IsBack is true if they work here again. BackAt is since when, or zero if the file does not say.
	IsBack bool
	BackAt time.Time
	// Place is zero unless they come from a file.
	Place Place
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

// Leavers tests each leaver's direct memberships, in order of leaving.
func (h *History) Leavers(ctx context.Context, q LeaverQuery) ([]Departure, error) {
	r, err := h.recordOfLeavers(ctx, q.Leavers)
	if err != nil {
		return nil, err
	}
	if !r.hasCollected(archive.Members) {
		return nil, errNoMembers
	}
	var leavings []leaving
	if q.Leavers == nil {
		leavings = r.disabledAccounts()
	} else if leavings, err = r.namedLeavings(q.Leavers); err != nil {
		return nil, err
	}
	slices.SortStableFunc(leavings, func(a, b leaving) int {
		return cmp.Or(cmp.Compare(a.left.latest, b.left.latest), cmp.Compare(a.email, b.email))
	})
	var rows []Departure
	for i := range leavings {
		if l := &leavings[i]; q.During.interval().overlaps(interval{l.left.earliest, l.left.latest + 1}) {
			rows = append(rows, r.departures(l, int64(q.Within))...)
		}
	}
	return rows, nil
}

func (r *record) departures(p *leaving, within int64) (rows []Departure) {
	// The last instant of a day stands for its end, so the deadline gains that microsecond back.
	deadline := bounds{always, p.left.latest + within + int64(time.Microsecond)}
	if p.left.earliest != always {
		deadline.earliest = p.left.earliest + within + int64(time.Microsecond)
	}
	base := Departure{MemberEmail: p.email, LeftAt: timeOf(p.left.latest)}
	remarks := []string{p.remark}
	disabled, isDisabled := r.disabledAt(p)
	if isDisabled {
		base.AccountDisabledAt = timeOf(disabled.latest)
		if disabled.earliest != disabled.latest {
			remarks = append(remarks, "account disabled "+disabled.String())
		}
	}
	last := map[*identity.Identity]stretch{}
	for _, member := range p.who {
		for _, group := range r.groupsOf[member.Number] {
			for _, l := range r.linksOf(group, member) {
				for _, s := range l.stretches {
					isOfLaterJob := p.returned != never && s.outer.from > deadline.latest
					isRecent := s.outer.to > p.left.latest-noticePeriod
					if known, has := last[group.Identity]; !isOfLaterJob && isRecent && (!has || s.outer.to > known.outer.to) {
						last[group.Identity] = s
					}
				}
			}
		}
	}
	finish := func(row Departure, note string) {
		// The address may have been taken from the leaver before the record began.
		if row.Result == OnTime && p.isOnlyAlias && !isDisabled && p.left.earliest-noticePeriod < r.begins {
			row.Result = Unknown
		}
		row.Note = strings.Join(slices.DeleteFunc(append([]string{note}, remarks...),
			func(s string) bool { return s == "" }), "; ")
		rows = append(rows, row)
	}
	for _, group := range slices.SortedFunc(maps.Keys(last), identity.Compare) {
		row, s := base, last[group]
		row.GroupEmail, row.GroupID, row.EndedAt, row.RemovedBy = group.Email, group.ID, timeOf(s.outer.to), s.removedBy
		var note string
		row.Result, note = r.judge(s, p.left, deadline)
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
func (r *record) judge(s stretch, left, deadline bounds) (Outcome, string) {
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
	case s.outer.to == never && !s.sure.overlaps(interval{min(deadline.latest, r.times[len(r.times)-1]), never}):
		notes = append(notes,
			"a member when last seen, which was within the time allowed; the group has not been read since")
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
func (r *record) judgeAbsence(p *leaving, deadline bounds) (Outcome, string) {
	deleted := never
	if len(p.who) > 0 && !p.who[0].GoneBy.IsZero() {
		deleted = p.who[0].GoneBy.UnixNano()
	}
	due := interval{deadline.latest, deadline.latest + 1}
	switch {
	case deleted <= deadline.earliest:
		return OnTime, "the account was deleted in time, which ends every membership"
	case len(p.who) == 0:
		return Unknown, "in no group, but the record never names this address: check its spelling"
	case deadline.earliest < r.begins:
		return Unknown, "in no group now, but the record does not reach back to the leaving"
	case deleted < r.times[r.first]:
		return Unknown, "the account was deleted before the first snapshot, so its groups are not known"
	case p.left.latest > r.times[len(r.times)-1]:
		return Unknown, "in no group at the last snapshot, which was before leaving"
	case slices.ContainsFunc(r.groups, func(group *groupRecord) bool { return r.blindOf(group).overlaps(due) }):
		return Unknown, "in no group that could be read then"
	}
	return OnTime, "in no group"
}
