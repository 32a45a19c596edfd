package report

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/history"
)

// pageAccess is what timeline.js draws from. Times are in Unix milliseconds. Since most
// rows differ only in who they are about, subjects and stretches are listed once.
type pageAccess struct {
	From      int64         `json:"from"`
	To        int64         `json:"to"`
	First     int64         `json:"first"`
	Zone      string        `json:"zone"`
	Days      []pageDay     `json:"days"`
	Gaps      []string      `json:"gaps"`
	Subjects  []pageSubject `json:"subjects"`
	Stretches []pageStretch `json:"stretches"`
	Rows      [][3]int32    `json:"rows"` // group, member, stretch

	Roles    []pageRole   `json:"roles"`
	Holders  [][][3]int32 `json:"holders"` // lists like Rows. The grants that a group held for the same time share one.
	RoleGaps []string     `json:"roleGaps"`
}

// pageDay is a day of the period, in the report's zone.
type pageDay struct {
	Date  string `json:"date"`
	Start int64  `json:"start"`
}

// pageSubject is a group or a member.
type pageSubject struct {
	ID   string `json:"id"`
	Name string `json:"name"`
	Type string `json:"type"`
}

// pageRole is a role on a resource, with a list of holders for each group that had it.
type pageRole struct {
	Role     string `json:"role"`
	Resource string `json:"resource"`
	Holders  []int  `json:"holders"`
}

type pageStretch struct {
	stretchText
	Proven [][2]int64 `json:"proven"`
}

// stretchText is the part of a stretch that can be a map's key.
type stretchText struct {
	From      int64  `json:"from"`
	To        int64  `json:"to"`
	Start     string `json:"start"`
	End       string `json:"end"`
	Role      string `json:"role"`
	Via       string `json:"via"`
	AddedBy   string `json:"addedBy"`
	RemovedBy string `json:"removedBy"`
	Note      string `json:"note"`
	Folded    bool   `json:"folded,omitempty"`
}

// timelines builds a pageAccess.
type timelines struct {
	*pageAccess
	span      history.Span
	zone      *time.Location
	subjects  map[pageSubject]int
	stretches map[stretchText][]int
}

// drawAccess returns nil if members were not collected.
func (r *Report) drawAccess() *pageAccess {
	list := r.access
	if list == nil {
		return nil
	}
	list.taking.Lock()
	defer list.taking.Unlock()
	page := &pageAccess{
		From: list.span.From.UnixMilli(), To: endMilli(list.span.To), First: list.first.UnixMilli(),
		Zone: r.zone().String(), Days: daysOf(list.span, r.zone()),
		Gaps: append([]string{}, list.gaps...), Subjects: []pageSubject{}, Stretches: []pageStretch{}, Rows: [][3]int32{},
		Roles: []pageRole{}, Holders: [][][3]int32{}, RoleGaps: append([]string{}, list.roleGaps...),
	}
	t := &timelines{
		pageAccess: page, span: list.span, zone: r.zone(),
		subjects: map[pageSubject]int{}, stretches: map[stretchText][]int{},
	}
	for a := range list.bars {
		page.Rows = append(page.Rows, t.row(a))
	}
	if list.holders != nil {
		t.addRoles(list)
	}
	return page
}

// endMilli rounds up, so that an instant keeps a length.
func endMilli(t time.Time) int64 { return t.Add(time.Millisecond - 1).UnixMilli() }

func daysOf(span history.Span, zone *time.Location) (days []pageDay) {
	for day := span.From.In(zone); day.Before(span.To); {
		days = append(days, pageDay{day.Format(time.DateOnly), day.UnixMilli()})
		today, err := history.ParseSpan("today", day)
		if err != nil {
			break
		}
		day = today.To
	}
	return days
}

func (t *timelines) row(a history.Access) [3]int32 {
	group := pageSubject{a.GroupID, cmp.Or(a.GroupEmail, a.GroupID), "GROUP"}
	member := pageSubject{a.MemberID, history.MemberName(a.MemberID, a.MemberEmail, a.MemberType), a.MemberType}
	groupPlace := intern(t.subjects, &t.Subjects, group)
	memberPlace := intern(t.subjects, &t.Subjects, member)
	//nolint:gosec // no page holds two thousand million names
	return [3]int32{int32(groupPlace), int32(memberPlace), int32(t.stretch(a))}
}

// stretch returns the place of a row's stretch in the list, and adds it if it is new.
func (t *timelines) stretch(a history.Access) int {
	text := stretchText{
		From:  max(t.From, cmp.Or(a.StartEarliest, &t.span.From).UnixMilli()),
		To:    min(t.To, endMilli(*cmp.Or(a.EndLatest, &t.span.To))),
		Start: a.Start(t.zone), End: a.End(t.zone), Role: strings.ToLower(a.Role), Via: strings.Join(a.Via, " › "),
		AddedBy: a.AddedBy, RemovedBy: a.RemovedBy, Note: a.Note, Folded: a.IsFolded(),
	}
	if a.GrantRole != "" {
		text.Role = ""
		text.Via = strings.Join(append([]string{a.GroupEmail}, a.Via...), " › ")
	}
	proven := [][2]int64{}
	for _, part := range a.Vouched() {
		from := max(t.From, part.From.UnixMilli())
		to := min(t.To, endMilli(part.To))
		if from < to {
			proven = append(proven, [2]int64{from, to})
		}
	}
	for _, known := range t.stretches[text] {
		if slices.Equal(t.Stretches[known].Proven, proven) {
			return known
		}
	}
	t.stretches[text] = append(t.stretches[text], len(t.Stretches))
	t.Stretches = append(t.Stretches, pageStretch{text, proven})
	return len(t.Stretches) - 1
}

// addRoles lists each role's holders. They come one group's grant after another.
func (t *timelines) addRoles(list *accessList) {
	type grant struct{ group, role, resource string }
	places := map[[2]string]int{}
	var current grant
	var rows [][3]int32
	finish := func() {
		if len(rows) == 0 {
			return
		}
		if len(t.Holders) == 0 || !slices.Equal(rows, t.Holders[len(t.Holders)-1]) {
			t.Holders = append(t.Holders, slices.Clone(rows))
		}
		rows = rows[:0]
		key := [2]string{current.role, current.resource}
		if _, isListed := places[key]; !isListed {
			places[key] = len(t.Roles)
			t.Roles = append(t.Roles, pageRole{Role: current.role, Resource: history.ShortResource(current.resource)})
		}
		role := &t.Roles[places[key]]
		role.Holders = append(role.Holders, len(t.Holders)-1)
	}
	for a := range list.holders {
		if next := (grant{a.GroupID, a.GrantRole, a.GrantResource}); next != current {
			finish()
			current = next
		}
		rows = append(rows, t.row(a))
	}
	finish()
	slices.SortFunc(t.Roles, func(a, b pageRole) int {
		return cmp.Or(cmp.Compare(a.Role, b.Role), cmp.Compare(a.Resource, b.Resource))
	})
}

// NestedRows counts what the page lists beyond the stored rows: the bars and grants that nesting repeats.
func (r *Report) NestedRows() (count int) {
	for _, held := range r.held {
		count += len(held)
	}
	page := r.pageAccess()
	if page == nil {
		return count
	}
	count += max(0, len(page.Rows)-len(r.members))
	for _, rows := range page.Holders {
		count += len(rows)
	}
	return count
}
