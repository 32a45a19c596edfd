package roster

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/schema"
)

// Difference is a row of `compare`.
type Difference struct {
	schema.Stamp
	// Kind is missing, extra, role or unknown; for a review, not_removed, undecided or unknown.
	Kind         string `json:"kind"`
	GroupEmail   string `json:"group_email"`
	MemberEmail  string `json:"member_email"`
	ApprovedRole string `json:"approved_role"`
	ActualRole   string `json:"actual_role"`
	Line         *int   `json:"line"`
	Detail       string `json:"detail"`
}

// comparison is one group of the roster beside the snapshot's.
type comparison struct {
	group   *schema.Group // nil if the snapshot has none
	address string
	entries []entry
	actual  []schema.Member
}

// Compare lists the differences between the roster and a snapshot that has members.
func (r *Roster) Compare(ctx context.Context, h *history.History, s *archive.Snapshot) ([]Difference, error) {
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
		if nested := groups.byKey[e.member]; nested != nil {
			e.member = nested.Email
		}
		if comparisons[key] == nil {
			comparisons[key] = &comparison{group: group, address: address}
		}
		comparisons[key].entries = append(comparisons[key].entries, e)
	}
	for member, err := range archive.Rows[schema.Member](ctx, s) {
		if err != nil {
			return nil, err
		}
		if c := comparisons[member.GroupID]; c != nil {
			c.actual = append(c.actual, member)
		}
	}
	var all []Difference
	for _, key := range slices.Sorted(maps.Keys(comparisons)) {
		differences, err := r.compareGroup(comparisons[key])
		if err != nil {
			return nil, fmt.Errorf("%s: %w", r.name, err)
		}
		for _, d := range differences {
			d.Stamp, d.GroupEmail = s.Stamp(), comparisons[key].address
			all = append(all, d)
		}
	}
	slices.SortStableFunc(all, func(a, b Difference) int {
		return cmp.Or(cmp.Compare(a.GroupEmail, b.GroupEmail), cmp.Compare(a.MemberEmail, b.MemberEmail))
	})
	return all, nil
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
	find := c.finder()
	listed := map[string]entry{}
	for _, e := range c.entries {
		name := e.name()
		if name == "" {
			continue
		}
		actual := find(e)
		d := Difference{MemberEmail: name, ApprovedRole: e.role, Line: &e.line}
		if actual != nil {
			d.MemberEmail, d.ActualRole = history.MemberName(actual.MemberID, actual.Email, actual.Type), actual.Role
		}
		if earlier, twice := listed[d.MemberEmail]; twice {
			if earlier.role != e.role || earlier.decision != e.decision {
				return nil, fmt.Errorf("%s and %s say different things of %s in %s. Keep one", earlier.place, e.place, name, c.address)
			}
			continue
		}
		listed[d.MemberEmail] = e
		if d.Kind = r.judge(e, actual); d.Kind != "" {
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
		if _, ok := listed[name]; !ok && (r.roles == nil || slices.Contains(r.roles, m.Role)) {
			differences = append(differences, Difference{Kind: "extra", MemberEmail: name, ActualRole: m.Role})
		}
	}
	return differences, nil
}

func (r *Roster) judge(e entry, actual *schema.Member) string {
	switch {
	case r.isReview && e.decision == "":
		return "undecided"
	case r.isReview && e.decision == remove && actual != nil:
		return "not_removed"
	case r.isReview:
		return ""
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
