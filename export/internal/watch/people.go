package watch

import (
	"context"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/internal/stream"
	"github.com/groupsnap/groupsnap/schema"
)

// namePeople fills in whom each change concerns: the member or, if that is a group, everyone who was in it then.
func (f *changeFinder) namePeople(ctx context.Context) error {
	for i := range f.found {
		c := &f.found[i]
		if movesGroup(c.Change.Change) && f.past != nil {
			people, err := f.peopleIn(ctx, c)
			if err != nil {
				return err
			}
			c.People = people
		}
		if len(c.People) == 0 && c.MemberID+c.MemberEmail != "" { // also for a group that is empty, or another company's
			c.People = []string{history.MemberName(c.MemberID, c.MemberEmail, c.MemberType)}
		}
	}
	return nil
}

func (f *changeFinder) peopleIn(ctx context.Context, c *sensitiveChange) (people []string, err error) {
	during := decidingSpan(c.Change.Change)
	if c.Kind.IsTransient() {
		during = c.During
	}
	isOurs, err := f.isOurGroup(ctx, c.MemberID)
	if !isOurs {
		return nil, err
	}
	answer, err := f.past.Access(ctx, history.Query{Group: c.MemberID, During: f.inReach(during)})
	if err != nil {
		return nil, err
	}
	for row := range answer.Rows {
		// Someone who may have left by then has a change of their own.
		mayHaveLeft := row.Certainty == history.Possible && row.EndLatest != nil
		isExpanded := row.MemberType == schema.TypeGroup && f.graph.Find(row.MemberID) != nil
		if !mayHaveLeft && !isExpanded {
			people = append(people, history.MemberName(row.MemberID, row.MemberEmail, row.MemberType))
		}
	}
	return distinct(people), nil
}

// isOurGroup is false for another company's, whose members are not known.
func (f *changeFinder) isOurGroup(ctx context.Context, id string) (bool, error) {
	if id == "" {
		return false, nil
	}
	if f.graph.Find(id) != nil {
		return true, nil
	}
	deleted, err := archive.ReadAll[schema.Change](ctx, f.snapshot, string(schema.GroupDeleted))
	deletesIt := func(c schema.Change) bool { return c.Kind == schema.GroupDeleted && c.GroupID == id }
	return slices.ContainsFunc(deleted, deletesIt), err
}

// noteOutsiders finds the outsiders who got in through a nested group. It puts them first, and notes those whom Google
// keeps out all the same.
func (f *changeFinder) noteOutsiders(ctx context.Context) error {
	var entries []*sensitiveChange
	for i := range f.found {
		c := &f.found[i]
		isNestedOutsider := c.MemberExternal && len(c.Via) > 0
		if isEntry(c.Change.Change) && (c.MemberType == schema.TypeGroup || isNestedOutsider) {
			entries = append(entries, c)
		}
	}
	if len(entries) == 0 {
		return nil
	}
	groupsOf := map[string][]string{} // by the address of an outsider among the people
	for _, c := range entries {
		for _, person := range c.People {
			if f.isOutsider(person) {
				groupsOf[person] = nil
			}
		}
	}
	err := stream.Visit(archive.Rows[schema.Member](ctx, f.snapshot), func(m *schema.Member) {
		if groups, isNamed := groupsOf[m.Email]; isNamed {
			groupsOf[m.Email] = append(groups, m.GroupID)
		}
	})
	if err != nil {
		return err
	}
	if err := f.graph.ReadClosed(ctx); err != nil {
		return err
	}
	for _, c := range entries {
		f.noteKeptOut(c, groupsOf)
	}
	return nil
}

func (f *changeFinder) isOutsider(name string) bool {
	domain := schema.DomainOf(name)
	return domain != "" && !slices.Contains(f.snapshot.InternalDomains, domain)
}

func (f *changeFinder) noteKeptOut(c *sensitiveChange, groupsOf map[string][]string) {
	c.KeptOut = map[string]string{}
	var outsiders, others []string
	for _, person := range c.People {
		groups, isOutsider := groupsOf[person]
		if !isOutsider {
			others = append(others, person)
			continue
		}
		outsiders = append(outsiders, person)
		c.urgency = max(c.urgency, outsider)
		if c.MemberExternal {
			groups = append(slices.Clip(groups), c.GroupID)
		}
		for _, path := range f.graph.Above(groups...) {
			if path.Group.GroupID == c.sensitiveID && path.KeptOutBy != "" {
				c.KeptOut[person] = path.KeptOutBy
			}
		}
	}
	c.People = slices.Concat(outsiders, others)
}
