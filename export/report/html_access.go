package report

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/history"
)

// pageAccess is what timeline.js draws from. Times are in Unix milliseconds. Since most
// rows differ only in who they are about, parties and stretches are listed once.
type pageAccess struct {
	From      int64         `json:"from"`
	To        int64         `json:"to"`
	First     int64         `json:"first"`
	Zone      string        `json:"zone"`
	Days      []pageDay     `json:"days"`
	Gaps      []string      `json:"gaps"`
	Parties   []pageParty   `json:"parties"`
	Stretches []pageStretch `json:"stretches"`
	Rows      [][3]int      `json:"rows"` // group, member, stretch
}

// pageDay is a day of the period, in the report's zone.
type pageDay struct {
	Date  string `json:"date"`
	Start int64  `json:"start"`
}

type pageParty struct {
	ID   string `json:"id"`
	Name string `json:"name"`
	Type string `json:"type"`
}

type pageStretch struct {
	From      int64      `json:"from"`
	To        int64      `json:"to"`
	Vouched   [][2]int64 `json:"vouched"`
	Start     string     `json:"start"`
	End       string     `json:"end"`
	Role      string     `json:"role"`
	Via       string     `json:"via"`
	AddedBy   string     `json:"addedBy"`
	RemovedBy string     `json:"removedBy"`
	Note      string     `json:"note"`
}

func (r *Report) pageAccess() *pageAccess {
	list, zone := r.access, r.zone()
	if list == nil {
		return nil
	}
	// An end is rounded up, so that an instant keeps a length.
	end := func(t time.Time) int64 { return t.Add(time.Millisecond - 1).UnixMilli() }
	page := &pageAccess{
		From: list.span.From.UnixMilli(), To: end(list.span.To), First: list.first.UnixMilli(), Zone: zone.String(),
		Gaps: append([]string{}, list.gaps...), Parties: []pageParty{}, Stretches: []pageStretch{}, Rows: [][3]int{},
	}
	for day := list.span.From.In(zone); day.Before(list.span.To); {
		page.Days = append(page.Days, pageDay{day.Format(time.DateOnly), day.UnixMilli()})
		today, err := history.ParseSpan("today", day)
		if day = today.To; err != nil {
			break
		}
	}
	parties, stretches := map[pageParty]int{}, map[string]int{}
	for _, a := range list.rows {
		s := pageStretch{
			From: max(page.From, cmp.Or(a.StartEarliest, &list.span.From).UnixMilli()),
			To:   min(page.To, end(*cmp.Or(a.EndLatest, &list.span.To))), Vouched: [][2]int64{},
			Start: a.Start(zone), End: a.End(zone), Role: strings.ToLower(a.Role), Via: strings.Join(a.Via, " › "),
			AddedBy: a.AddedBy, RemovedBy: a.RemovedBy, Note: a.Note,
		}
		for _, part := range a.Vouched() {
			if from, to := max(page.From, part.From.UnixMilli()), min(page.To, end(part.To)); from < to {
				s.Vouched = append(s.Vouched, [2]int64{from, to})
			}
		}
		key := fmt.Sprintf("%#v", s)
		if _, known := stretches[key]; !known {
			stretches[key], page.Stretches = len(page.Stretches), append(page.Stretches, s)
		}
		page.Rows = append(page.Rows, [3]int{
			intern(parties, &page.Parties, pageParty{a.GroupID, cmp.Or(a.GroupEmail, a.GroupID), "GROUP"}),
			intern(parties, &page.Parties,
				pageParty{a.MemberID, history.MemberName(a.MemberID, a.MemberEmail, a.MemberType), a.MemberType}),
			stretches[key],
		})
	}
	return page
}
