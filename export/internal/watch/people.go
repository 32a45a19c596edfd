package watch

import (
	"context"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/schema"
)

// namePeople fills in whom each change concerns: the member or, if that is a group, everyone who was in it then.
func (r *reckoning) namePeople(ctx context.Context) error {
	for i := range r.found {
		c := &r.found[i]
		if movesGroup(c.Change.Change) && r.past != nil {
			people, err := r.peopleIn(ctx, c)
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

func (r *reckoning) peopleIn(ctx context.Context, c *sensitiveChange) (people []string, err error) {
	during := witnessOf(c.Change.Change)
	if c.Kind.IsTransient() {
		during = c.During
	}
	isOurs, err := r.isOurGroup(ctx, c.MemberID)
	if !isOurs {
		return nil, err
	}
	answer, err := r.past.Access(ctx, history.Query{Group: c.MemberID, During: r.inReach(during)})
	if err != nil {
		return nil, err
	}
	for row := range answer.Rows {
		// Someone who may have left by then has a change of their own.
		mayHaveLeft := row.Certainty == history.Possible && row.EndLatest != nil
		isExpanded := row.MemberType == schema.TypeGroup && r.graph.Find(row.MemberID) != nil
		if !mayHaveLeft && !isExpanded {
			people = append(people, history.MemberName(row.MemberID, row.MemberEmail, row.MemberType))
		}
	}
	return distinct(people), nil
}

// isOurGroup is false for another company's, whose members are not known.
func (r *reckoning) isOurGroup(ctx context.Context, id string) (bool, error) {
	if id == "" || r.graph.Find(id) != nil {
		return id != "", nil
	}
	deleted, err := archive.ReadAll[schema.Change](ctx, r.snapshot, string(schema.GroupDeleted))
	return slices.ContainsFunc(deleted, func(c schema.Change) bool { return c.Kind == schema.GroupDeleted && c.GroupID == id }), err
}

// noteOutsiders finds the outsiders who got in through a nested group. It puts them first, and notes those whom Google
// keeps out all the same.
func (r *reckoning) noteOutsiders(ctx context.Context) error {
	var entries []*sensitiveChange
	for i := range r.found {
		c := &r.found[i]
		if isEntry(c.Change.Change) && (c.MemberType == schema.TypeGroup || c.MemberExternal && len(c.Via) > 0) {
			entries = append(entries, c)
		}
	}
	if len(entries) == 0 {
		return nil
	}
	groupsOf := map[string][]string{} // by the address of an outsider among the people
	for _, c := range entries {
		for _, person := range c.People {
			if r.isOutsider(person) {
				groupsOf[person] = nil
			}
		}
	}
	err := eachRow(ctx, r.snapshot, nil, func(m *schema.Member) {
		if groups, isNamed := groupsOf[m.Email]; isNamed {
			groupsOf[m.Email] = append(groups, m.GroupID)
		}
	})
	if err != nil {
		return err
	}
	if err := r.graph.ReadClosed(ctx); err != nil {
		return err
	}
	for _, c := range entries {
		r.noteKeptOut(c, groupsOf)
	}
	return nil
}

func (r *reckoning) isOutsider(name string) bool {
	domain := schema.DomainOf(name)
	return domain != "" && !slices.Contains(r.snapshot.InternalDomains, domain)
}

func (r *reckoning) noteKeptOut(c *sensitiveChange, groupsOf map[string][]string) {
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
		for _, way := range r.graph.Above(groups...) {
			if way.Group.GroupID == c.sensitiveID && way.KeptOutBy != "" {
				c.KeptOut[person] = way.KeptOutBy
			}
		}
	}
	c.People = slices.Concat(outsiders, others)
}
