package history

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/identity"
)

// Certainty says how far the record proves access at the time asked about.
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
	// Via lists the nested groups on the shortest path in, outermost first.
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
	// GrantRole and GrantResource are empty unless a grant was asked about. The stretch is then the
	// time in which the member held it through the group.
	GrantRole     string `json:"grant_role"`
	GrantResource string `json:"grant_resource"`

	certain intervals
	folded  bool
}

// IsFolded reports whether the member is a large group whose own members the answer leaves out. See Query.FoldLarge.
func (a Access) IsFolded() bool { return a.folded }

// Vouched returns the parts of the stretch that are certain or, before the first snapshot, inferred.
func (a Access) Vouched() []Span {
	spans := make([]Span, len(a.certain))
	for i, part := range a.certain {
		spans[i] = Span{time.Unix(0, part.from).UTC(), time.Unix(0, part.to).UTC()}
	}
	return spans
}

// Query narrows a question about access. The zero Query asks about everyone, for the whole record.
type Query struct {
	// Group and Member are ids, addresses, aliases or the part before the @, and mean all who had them in the time.
	Group, Member string
	During        Span
	// Direct leaves out access through nested groups.
	Direct bool
	// Role and Resource, if either is set, ask who held a grant through groups. Role can have *, and Resource
	// is any part of a resource's name. Group is then any group on the path to the grant.
	Role, Resource string
	// Scope, if not nil, keeps the groups in it, and their grants.
	Scope *Scope
	// FoldLarge gives a large nested group its one row, without a row for each of its members.
	FoldLarge bool
}

// Answer is the reply to a Query.
type Answer struct {
	// Rows come in order of group, grant, member and time. They can be taken more than once.
	Rows iter.Seq[Access]
	// Nothing is known before Begins. First and Last are the times of the first and last snapshot with members.
	Begins, First, Last time.Time
	// Gaps says in words what the rows may lack.
	Gaps []string
	// NeverNamed is true if the record has never seen the member's name, the role or the resource. One of the gaps then says so.
	NeverNamed bool
}

// Access says who had access to which group, and from when to when. It reads the archive at the first call
// only, and works the rows out as they are taken. Asking about a time that is wholly before the record is an error.
func (h *History) Access(ctx context.Context, q Query) (*Answer, error) {
	groups, people, err := h.readNames(ctx, q)
	if err != nil {
		return nil, err
	}
	r := h.whole
	answer := &Answer{
		Begins: *timeOf(r.begins), First: r.snapshots[r.first].StartedAt, Last: h.lastWith(archive.Members).StartedAt,
	}
	question := r.ask(r.groups, q.During.interval().clip(interval{r.begins, never}), q.Direct)
	if question.asked.isEmpty() {
		return nil, fmt.Errorf("nothing is known of %s: the record begins %s", q.During, FormatTime(answer.Begins))
	}
	h.remark(groups.Remark)
	h.remark(people.Remark)
	question.narrowToGroups(q, groups)
	if q.Member != "" {
		question.narrowToPeople(people)
	}
	var neverSeen []string
	if q.Member != "" && len(people.Who) == 0 {
		neverSeen = append(neverSeen, r.directory.NeverSeen(q.Member, identity.AnyMember))
	}
	answer.Rows = question.rows()
	if q.Role != "" || q.Resource != "" {
		grants, err := question.askOfGrants(ctx, q, answer)
		if err != nil {
			return nil, err
		}
		answer.Rows = grants.rows()
		answer.Gaps = grants.limits()
		neverSeen = append(neverSeen, grants.neverSeen()...)
	}
	answer.Gaps = slices.Concat(answer.Gaps, question.gaps(), neverSeen)
	answer.NeverNamed = len(neverSeen) > 0
	if err := question.readClosed(ctx); err != nil {
		return nil, err
	}
	return answer, nil
}

// readNames reads both of a query's names by the one record that h.whole then has. Reading
// a name can bring older rows into a new record, and then both are read again.
func (h *History) readNames(ctx context.Context, q Query) (groups, people named, err error) {
	for {
		r, err := h.record(ctx)
		if err != nil {
			return groups, people, err
		}
		if !r.hasCollected(archive.Members) {
			return groups, people, errNoMembers
		}
		if q.Group != "" {
			groups, err = h.findInRecord(ctx, q.Group, identity.OnlyGroup, identity.Span(q.During))
			if err != nil {
				return groups, people, err
			}
			if len(groups.Who) == 0 {
				return groups, people, errors.New(groups.directory.NeverSeen(q.Group, identity.OnlyGroup))
			}
		}
		if q.Member != "" {
			people, err = h.findInRecord(ctx, q.Member, identity.AnyMember, identity.Span(q.During))
			if err != nil {
				return groups, people, err
			}
		}
		if r == h.whole {
			return groups, people, nil
		}
	}
}
