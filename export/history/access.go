package history

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

// Certainty says how far the record vouches for access at the time asked about.
type Certainty string

// The certainties.
const (
	Certain  Certainty = "certain"  // snapshots or the log show it at some moment of that time
	Inferred Certainty = "inferred" // that time is before the first snapshot, so it rests on the log alone
	Possible Certainty = "possible" // within an uncertain edge or an unreadable stretch, or after the last snapshot
)

// Access is one unbroken stretch in which a member was in a group, directly or through nested groups.
// The bounds of an edge are equal where the log gives its time.
type Access struct {
	GroupID     string `json:"group_id"`
	GroupEmail  string `json:"group_email"`
	MemberID    string `json:"member_id"`
	MemberEmail string `json:"member_email"`
	MemberType  string `json:"member_type"`
	// Role is the last that the member had in the time asked about, or empty if the record does not say.
	Role string `json:"role"`
	// Via lists the nested groups on the shortest way in, outermost first.
	Via []string `json:"via"`
	// StartEarliest is nil if the access began before the record.
	StartEarliest *time.Time `json:"start_earliest"`
	StartLatest   *time.Time `json:"start_latest"`
	// EndEarliest and EndLatest are nil while it lasts.
	EndEarliest *time.Time `json:"end_earliest"`
	EndLatest   *time.Time `json:"end_latest"`
	AddedBy     string     `json:"added_by"`
	RemovedBy   string     `json:"removed_by"`
	Certainty   Certainty  `json:"certainty"`
	Note        string     `json:"note"`

	sure intervals
}

// Vouched returns the parts of the stretch that are certain or, before the first snapshot, inferred.
func (a Access) Vouched() []Span {
	spans := make([]Span, len(a.sure))
	for i, part := range a.sure {
		spans[i] = Span{time.Unix(0, part.from).UTC(), time.Unix(0, part.to).UTC()}
	}
	return spans
}

// Query narrows a question about access. The zero Query asks about everyone, for the whole record.
type Query struct {
	// Group is an id, a present or former address, or the part before the @ if only one group has it.
	Group string
	// Member is an id, a present or former address or, if users are collected, an alias.
	Member string
	During Span
	// Direct leaves out access through nested groups.
	Direct bool
}

// Answer is the reply to a Query.
type Answer struct {
	// Rows come in order of group, member and time.
	Rows iter.Seq[Access]
	// Nothing is known before Begins. First and Last are the times of the first and last snapshot with members.
	Begins, First, Last time.Time
	// Gaps says in words what the rows may lack.
	Gaps []string
}

// Access says who had access to which group, and from when to when. It reads the archive at the
// first call only. Asking about a time that is wholly before the record is an error.
func (h *History) Access(ctx context.Context, q Query) (*Answer, error) {
	r, err := h.recordFor(ctx, q)
	if err != nil {
		return nil, err
	}
	answer := &Answer{
		Begins: *timeOf(r.begins), First: r.snapshots[r.first].StartedAt,
		Last: r.snapshots[r.index(r.latest().Parts[archive.Members].Last)].StartedAt,
	}
	asked := q.During.interval().clip(interval{r.begins, never})
	if asked.isEmpty() {
		return nil, fmt.Errorf("nothing is known of %s: the record begins %s", q.During, FormatTime(answer.Begins))
	}
	groups, linksOf := r.groups, func(group *party) []*link { return group.members }
	if q.Group != "" {
		if groups, err = r.findGroups(q.Group); err != nil {
			return nil, err
		}
	}
	answer.Gaps = r.gapsIn(groups, asked)
	var people []*party
	if q.Member != "" {
		if people = r.findMembers(q.Member); len(people) == 0 {
			if id, err := r.holderOfAlias(ctx, q.Member); err != nil {
				return nil, err
			} else if id != "" {
				q.Member = id
				return h.Access(ctx, q)
			}
			answer.Gaps = append(answer.Gaps, "No snapshot and no event names "+q.Member+". Check the spelling.")
		}
		if !q.Direct {
			people = append(people, r.everyoneIncluding(q.Member, people)...)
		}
		links := above(people)
		linksOf = func(group *party) []*link { return links[group] }
	}
	closed, err := r.closedToOutsiders(ctx, groups, linksOf)
	if err != nil {
		return nil, err
	}
	answer.Rows = func(yield func(Access) bool) {
		for _, group := range groups {
			if len(linksOf(group)) == 0 {
				continue
			}
			ways := r.waysInto(group, linksOf, !q.Direct)
			for _, member := range slices.SortedFunc(maps.Keys(ways), byAddress) {
				if q.Member != "" && !slices.Contains(people, member) {
					continue
				}
				for _, row := range join(ways[member]) {
					if row.outer.overlaps(asked) && !yield(r.describe(group, member, row, asked, closed)) {
						return
					}
				}
			}
		}
	}
	return answer, nil
}

func byAddress(a, b *party) int {
	return cmp.Or(cmp.Compare(a.email, b.email), cmp.Compare(a.id, b.id), cmp.Compare(a.firstLogged(), b.firstLogged()))
}

// firstLogged tells apart two holders of one address whom only the log knows.
func (p *party) firstLogged() moment {
	if len(p.memberships) == 0 || len(p.memberships[0].logged) == 0 {
		return always
	}
	return p.memberships[0].logged[0].at
}

func (r *record) certainty(s stretch, asked interval) Certainty {
	switch {
	case s.sure.overlaps(asked.clip(interval{r.times[r.first], never})):
		return Certain
	case s.sure.overlaps(asked):
		return Inferred
	}
	return Possible
}

func (r *record) describe(group, member *party, row unbroken, asked interval, closed map[*party]intervals) Access {
	start := max(row.outer.from, min(row.inner.from, row.outer.to))
	if start == always {
		start = min(row.firstProof, row.inner.to)
	}
	a := Access{
		GroupID: group.id, GroupEmail: group.email, MemberID: member.id, MemberEmail: member.email, MemberType: member.kind,
		StartEarliest: timeOf(row.outer.from), StartLatest: timeOf(start),
		EndEarliest: timeOf(max(row.inner.to, row.outer.from)), EndLatest: timeOf(row.outer.to),
		AddedBy: row.addedBy, RemovedBy: row.removedBy, Certainty: r.certainty(row.stretch, asked),
		Role: schema.RoleMember, Via: []string{}, sure: row.sure.intersect(interval{r.begins, never}),
	}
	// The way that is shown is the shortest of those that bear out the row's certainty.
	ways := slices.DeleteFunc(slices.Clone(row.ways), func(w way) bool { return !w.outer.overlaps(asked) })
	rank := func(w way) int {
		return slices.Index([]Certainty{Certain, Inferred, Possible}, r.certainty(w.stretch, asked))
	}
	slices.SortStableFunc(ways, func(x, y way) int {
		return cmp.Or(rank(x)-rank(y), len(x.via)-len(y.via), cmp.Compare(y.outer.to, x.outer.to))
	})
	var roles []string
	if shown := ways[0]; len(shown.via) > 0 {
		a.Via = addressesOf(shown.via)
	} else if roles, a.Role = shown.last.rolesIn(shown.stretch, asked), ""; len(roles) > 0 {
		a.Role = roles[len(roles)-1]
	}
	a.Note = r.note(group, member, ways, roles, row.outer.clip(asked), closed)
	return a
}

func addressesOf(parties []*party) []string {
	addresses := make([]string, len(parties))
	for i, p := range parties {
		addresses[i] = cmp.Or(p.email, p.id)
	}
	return addresses
}
