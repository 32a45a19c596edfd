package history

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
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

// Departure is what became of one direct membership of a leaver. One with no group stands
// for all other groups: the leaver had none at all, or the record cannot say. A time that is
// not exact is its latest bound, and the note says so.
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
	// Line is that of the leaver's row in the file, or nil.
	Line *int `json:"line"`
}

// noticePeriod is how long before leaving a removal is taken to be part of it.
const noticePeriod = int64(30 * 24 * time.Hour)

// Leavers tests each leaver's direct memberships, in order of leaving. Those with no date come first.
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
	} else {
		leavings, err = r.namedLeavings(q.Leavers)
	}
	if err != nil {
		return nil, err
	}
	total := len(leavings)
	leavings = slices.DeleteFunc(leavings, func(l leaving) bool {
		return l.isBack && l.left.earliest > r.times[len(r.times)-1]
	})
	if len(leavings) < total {
		h.remark(fmt.Sprintf("Left out %d who still work here, and whose leaving date is after the last snapshot.",
			total-len(leavings)))
	}
	total = len(leavings)
	leavings = slices.DeleteFunc(leavings, func(l leaving) bool {
		return !l.isUndated && !q.During.interval().overlaps(interval{l.left.earliest, l.left.latest + 1})
	})
	if len(leavings) < total {
		h.remark(fmt.Sprintf("Left out %d who did not leave during %s.", total-len(leavings), q.During))
	}
	slices.SortStableFunc(leavings, func(a, b leaving) int {
		return cmp.Or(cmp.Compare(a.left.latest, b.left.latest), cmp.Compare(a.email, b.email))
	})
	test := r.newLeaverTest(q.Within)
	var rows []Departure
	for i := range leavings {
		rows = append(rows, test.departures(&leavings[i])...)
	}
	return rows, nil
}
