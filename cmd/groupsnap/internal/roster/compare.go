package roster

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/audit"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/schema"
)

// Difference is a row of `compare`.
type Difference struct {
	schema.Stamp
	// Kind is missing, extra, role or unknown; for a review, removed, not_removed,
	// undecided, no_reviewer, self_review or unknown.
	Kind         string     `json:"kind"`
	GroupEmail   string     `json:"group_email"`
	MemberEmail  string     `json:"member_email"`
	ApprovedRole string     `json:"approved_role"`
	ActualRole   string     `json:"actual_role"`
	Line         *int       `json:"line"`
	Detail       string     `json:"detail"`
	RemovedAt    *time.Time `json:"removed_at"`
	RemovedBy    string     `json:"removed_by"`
	Reviewer     string     `json:"reviewer"`

	groupID, memberID string
}

// IsFault is false for a removal that was made as decided.
func (d Difference) IsFault() bool { return d.Kind != removed }

// comparison is one group of the roster beside the snapshot's.
type comparison struct {
	group   *schema.Group // nil if the snapshot has none
	address string
	entries []entry
	actual  []schema.Member
	unread  []string // nested groups whose members are not known for sure
}

// Compare lists the differences between the roster and a snapshot that has members.
// If only is not nil, the file's other groups are left out.
func (r *Roster) Compare(
	ctx context.Context, h *history.History, s *archive.Snapshot, only *schema.Group,
) ([]Difference, error) {
	groups, err := loadDirectory(ctx, h, s)
	if err != nil {
		return nil, err
	}
	comparisons := map[string]*comparison{}
	for _, e := range r.entries {
		group, err := groups.find(ctx, e)
		if err != nil {
			return nil, fmt.Errorf("%s: %s: %w", r.name, e.place, err)
		}
		key, address := cmp.Or(e.group, e.groupID), cmp.Or(e.group, e.groupID)
		if group != nil {
			key, address = group.GroupID, group.Email
		}
		if only != nil && key != only.GroupID {
			continue
		}
		if nested := groups.byKey[e.member]; nested != nil {
			e.member = nested.Email
		}
		if comparisons[key] == nil {
			comparisons[key] = &comparison{group: group, address: address}
		}
		comparisons[key].entries = append(comparisons[key].entries, e)
	}
	if len(comparisons) == 0 {
		return nil, fmt.Errorf("%s has no rows for %s. Leave out --group to compare the groups that it names",
			r.name, only.Email)
	}
	if err := r.readActual(ctx, s, groups, comparisons); err != nil {
		return nil, err
	}
	var all []Difference
	for _, key := range slices.Sorted(maps.Keys(comparisons)) {
		differences, err := r.compareGroup(comparisons[key])
		if err != nil {
			return nil, fmt.Errorf("%s: %w", r.name, err)
		}
		for _, d := range differences {
			d.Stamp, d.GroupEmail, d.groupID = s.Stamp(), comparisons[key].address, key
			all = append(all, d)
		}
	}
	slices.SortStableFunc(all, func(a, b Difference) int {
		return cmp.Or(cmp.Compare(a.GroupEmail, b.GroupEmail), cmp.Compare(a.MemberEmail, b.MemberEmail))
	})
	return all, dateRemovals(ctx, h, s, all)
}

// readActual fills in the snapshot's side: the direct members or, for a recursive list, the effective ones.
func (r *Roster) readActual(
	ctx context.Context, s *archive.Snapshot, groups *directory, comparisons map[string]*comparison,
) (err error) {
	var nesting *audit.Nesting
	if r.isRecursive {
		if nesting, err = audit.LoadNesting(ctx, s, groups.all); err != nil {
			return err
		}
	}
	for member, err := range archive.Rows[schema.Member](ctx, s) {
		if err != nil {
			return err
		}
		if nesting != nil {
			nesting.Add(member)
		} else if c := comparisons[member.GroupID]; c != nil {
			c.actual = append(c.actual, member)
		}
	}
	if nesting == nil {
		return nil
	}
	for id, c := range comparisons {
		for m := range nesting.Members(id) {
			c.actual = append(c.actual, m.Member)
			if inner := groups.byKey[m.Email]; m.Type == schema.TypeGroup &&
				inner != nil && inner.MembersState != schema.StateRead {
				c.unread = append(c.unread, inner.Email)
			}
		}
	}
	return nil
}

func (r *Roster) compareGroup(c *comparison) (differences []Difference, err error) {
	// A stale list cannot prove that the group matches, nor that a removal was made.
	if c.group != nil && c.group.MembersState != schema.StateRead {
		differences = append(differences, Difference{Kind: "unknown", Line: &c.entries[0].line,
			Detail: "the group's members could not be read whole for this snapshot"})
		if !c.group.MembersState.Known() && !r.isReview {
			return differences, nil
		}
	}
	for _, inner := range c.unread {
		differences = append(differences, Difference{Kind: "unknown", MemberEmail: inner, Line: &c.entries[0].line,
			Detail: "the members of this nested group could not be read whole for this snapshot"})
	}
	// Someone can be listed at several levels, and only the direct row has their role.
	slices.SortStableFunc(c.entries, func(a, b entry) int { return cmp.Compare(a.depth(), b.depth()) })
	find := c.finder()
	listed := map[string]entry{}
	for _, e := range c.entries {
		name := e.name()
		if name == "" {
			continue
		}
		actual := find(e)
		d := Difference{MemberEmail: name, ApprovedRole: e.role, Line: &e.line, memberID: e.memberID}
		if actual != nil {
			d.MemberEmail, d.ActualRole = history.MemberName(actual.MemberID, actual.Email, actual.Type), actual.Role
		}
		if earlier, twice := listed[d.MemberEmail]; twice {
			if !e.isIndirect && (earlier.role != e.role || earlier.decision != e.decision) {
				return nil, fmt.Errorf("%s and %s say different things of %s in %s. Keep one",
					earlier.place, e.place, name, c.address)
			}
			continue
		}
		listed[d.MemberEmail] = e
		if r.isReview {
			differences = append(differences,
				followUp(d, e, actual, c.group == nil || c.group.MembersState == schema.StateRead)...)
		} else if d.Kind = judge(e, actual); d.Kind != "" {
			differences = append(differences, d)
		}
	}
	if r.isReview {
		return differences, nil
	}
	if c.group == nil {
		return missingGroup(differences, c), nil
	}
	for _, m := range c.actual {
		name := history.MemberName(m.MemberID, m.Email, m.Type)
		if r.isRecursive && m.Type == schema.TypeGroup {
			continue
		}
		if _, ok := listed[name]; !ok && (r.roles == nil || slices.Contains(r.roles, m.Role)) {
			differences = append(differences, Difference{Kind: "extra", MemberEmail: name, ActualRole: m.Role})
		}
	}
	return differences, nil
}

func judge(e entry, actual *schema.Member) string {
	switch {
	case actual == nil:
		return "missing"
	case e.role != "" && e.role != actual.Role:
		return "role"
	}
	return ""
}

func missingGroup(differences []Difference, c *comparison) []Difference {
	if len(differences) == 0 {
		differences = []Difference{{Kind: "missing", Line: &c.entries[0].line}}
	}
	for i := range differences {
		differences[i].Detail = "the snapshot has no such group"
	}
	return differences
}

func (e entry) depth() int {
	if e.isIndirect {
		return 1
	}
	return 0
}

func (e entry) name() string {
	if e.everyone {
		return history.MemberName("", "", schema.TypeCustomer)
	}
	return cmp.Or(e.member, e.memberID)
}

// finder matches by address first, since spreadsheets mangle ids. The id then finds someone who was renamed.
func (c *comparison) finder() func(entry) *schema.Member {
	byKey := map[string]*schema.Member{}
	for i := range c.actual {
		m := &c.actual[i]
		byKey[history.MemberName(m.MemberID, m.Email, m.Type)], byKey[m.MemberID] = m, m
	}
	delete(byKey, "")
	// An id says nothing if its holder is in the file under their own address: the row was copied and edited.
	named := map[*schema.Member]bool{}
	for _, e := range c.entries {
		named[byKey[e.name()]] = true
	}
	return func(e entry) *schema.Member {
		if byID := byKey[e.memberID]; byKey[e.name()] == nil && !named[byID] {
			return byID
		}
		return byKey[e.name()]
	}
}
