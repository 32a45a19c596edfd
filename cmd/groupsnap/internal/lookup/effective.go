package lookup

import (
	"context"
	"iter"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/audit"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/schema"
)

// EffectiveMember is a row of `members --effective`.
type EffectiveMember struct {
	schema.Member
	Via  []string `json:"via"`
	Note string   `json:"note"`
}

// Effective streams who is in which group, directly or not. group and person each narrow it if not nil.
func Effective(
	ctx context.Context, s *archive.Snapshot, group *schema.Group, person *Person,
) iter.Seq2[EffectiveMember, error] {
	return func(yield func(EffectiveMember, error) bool) {
		groups, nesting, err := loadNesting(ctx, s, person)
		if err != nil {
			yield(EffectiveMember{}, err)
			return
		}
		// A group's address is inside, but "everyone" means users.
		inEveryone := person != nil && person.MayBeInside(s) &&
			!slices.ContainsFunc(groups, func(g schema.Group) bool { return person.Is(g.GroupID, g.Email) })
		if group != nil {
			groups = []schema.Group{*group}
		}
		for i := range groups {
			for _, access := range relevant(nesting.Members(groups[i].GroupID), person, inEveryone) {
				if !yield(EffectiveMember{access.Member, append([]string{}, access.Via...), noteOn(access)}, nil) {
					return
				}
			}
		}
	}
}

func loadNesting(ctx context.Context, s *archive.Snapshot, person *Person) ([]schema.Group, *audit.Nesting, error) {
	groups, err := archive.ReadAll[schema.Group](ctx, s)
	if err != nil {
		return nil, nil, err
	}
	nesting, err := audit.LoadNesting(ctx, s, groups)
	if err != nil {
		return nil, nil, err
	}
	var hints []string
	if person != nil {
		hints = append(slices.Clone(person.Keys), schema.TypeCustomer)
	}
	for m, err := range archive.Rows[schema.Member](ctx, s, hints...) {
		if err != nil {
			return nil, nil, err
		}
		nesting.Add(m)
	}
	return groups, nesting, nil
}

// relevant picks the rows of one group. For a person that is their own way in or,
// failing that, the whole organisation's.
func relevant(members iter.Seq[audit.Access], person *Person, inEveryone bool) (rows []audit.Access) {
	for access := range members {
		switch {
		case person == nil && !access.Expanded:
			rows = append(rows, access)
		case person == nil:
		case person.Is(access.MemberID, access.Email):
			return []audit.Access{access}
		case inEveryone && access.Type == schema.TypeCustomer && rows == nil:
			rows = []audit.Access{access}
		}
	}
	return rows
}

func noteOn(access audit.Access) string {
	switch {
	case access.Type == schema.TypeCustomer:
		return "everyone in the organisation"
	case access.Type == schema.TypeGroup && !access.Expanded:
		return "a group whose members are not known"
	case access.ReadAt.Before(access.SnapshotTime):
		return "last seen " + history.FormatTime(access.ReadAt)
	}
	return ""
}
