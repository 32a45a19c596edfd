package history

import (
	"cmp"
	"slices"

	"github.com/groupsnap/groupsnap/schema"
)

// netChanges folds changes, in the order recorded, into the difference between the state
// before the first and after the last. A row that stands for several keeps the
// last one's snapshot, and an actor only if all had the same.
func netChanges(changes []schema.Change) []schema.Change {
	type subject struct{ group, about, which string }
	var order []subject
	about := map[subject][]schema.Change{}
	address := map[string]string{}
	isCreatedOrDeleted := map[string]bool{}
	for _, c := range changes {
		key := subject{c.GroupID, string(c.Kind), c.Field}
		switch c.Kind {
		case schema.MemberTransient, schema.RoleTransient:
			continue
		case schema.GroupCreated, schema.GroupDeleted:
			key.about = "life"
			isCreatedOrDeleted[c.GroupID] = true
		case schema.AliasAdded, schema.AliasRemoved:
			key.about = c.Field
			key.which = c.OldValue + c.NewValue
		case schema.MemberAdded, schema.MemberRemoved, schema.MemberChanged:
			key.about = "member"
			key.which = cmp.Or(c.MemberID, c.MemberEmail)
		default:
		}
		if about[key] == nil {
			order = append(order, key)
		}
		about[key] = append(about[key], c)
		address[c.GroupID] = c.GroupEmail
	}
	var net []schema.Change
	for _, key := range order {
		var rows []schema.Change
		switch {
		case key.about == "member":
			rows = netMember(about[key])
		case key.about == "life" || !isCreatedOrDeleted[key.group]: // a new or deleted group has no edits, end to end
			rows = netValue(about[key])
		}
		for _, row := range rows {
			row.GroupEmail = address[key.group]
			// A new group is shown with the name that it ends with, and a deleted one with the name that it began with.
			switch names := about[subject{key.group, string(schema.GroupChanged), "name"}]; {
			case len(names) > 0 && row.Kind == schema.GroupCreated:
				row.NewValue = names[len(names)-1].NewValue
			case len(names) > 0 && row.Kind == schema.GroupDeleted:
				row.OldValue = names[0].OldValue
			}
			net = append(net, row)
		}
	}
	slices.SortStableFunc(net, func(a, b schema.Change) int { return cmp.Compare(a.GroupEmail, b.GroupEmail) })
	return net
}

// merged is the last change, reaching back to the first.
func merged(changes []schema.Change) schema.Change {
	c := changes[len(changes)-1]
	c.Since = changes[0].Since
	if slices.ContainsFunc(changes, func(other schema.Change) bool { return other.Actor != c.Actor }) {
		var nobody schema.Attribution
		nobody.Revise(&c)
	}
	return c
}

func netValue(changes []schema.Change) []schema.Change {
	first := changes[0]
	c := merged(changes)
	c.OldValue = first.OldValue
	if first.Kind != c.Kind || c.Field != "" && c.OldValue == c.NewValue {
		return nil
	}
	return []schema.Change{c}
}

func netMember(changes []schema.Change) []schema.Change {
	fields := []string{"email", "role", "status"}
	before := map[string]string{}
	after := map[string]string{}
	causes := map[string][]schema.Change{}
	note := func(c schema.Change, field, old, current string) {
		if _, known := before[field]; !known {
			before[field] = old
		}
		after[field] = current
		causes[field] = append(causes[field], c)
	}
	var moves []schema.Change
	for _, c := range changes {
		if c.Kind == schema.MemberChanged {
			note(c, c.Field, c.OldValue, c.NewValue)
			continue
		}
		moves = append(moves, c)
		for i, value := range []string{c.MemberEmail, c.OldValue + c.NewValue, c.MemberStatus} {
			note(c, fields[i], value, value)
		}
	}
	last := changes[len(changes)-1]
	wasIn := changes[0].Kind != schema.MemberAdded
	isIn := last.Kind != schema.MemberRemoved
	if wasIn != isIn {
		c := merged(slices.DeleteFunc(moves, func(c schema.Change) bool {
			return (c.Kind == schema.MemberAdded) != isIn
		}))
		if isIn {
			c.MemberEmail = after["email"]
			c.NewValue = after["role"]
			c.MemberStatus = after["status"]
		} else {
			c.MemberEmail = before["email"]
			c.OldValue = before["role"]
			c.MemberStatus = before["status"]
		}
		return []schema.Change{c}
	}
	var net []schema.Change
	for _, field := range fields {
		if isIn && before[field] != after[field] {
			c := merged(causes[field])
			c.Kind = schema.MemberChanged
			c.Field = field
			c.OldValue = before[field]
			c.NewValue = after[field]
			c.MemberEmail = last.MemberEmail
			c.MemberStatus = last.MemberStatus
			net = append(net, c)
		}
	}
	return net
}
