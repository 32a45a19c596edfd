package auditlog

import (
	"cmp"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/schema"
)

// recordKey finds recorded transients by name, since a late event can change which identity a name resolves to.
// member is the address, or "" if the row has only an id.
type recordKey struct{ group, member, role string }

// matchRecorded pairs transients with the changes that record them already, one to one.
// A late event can move either end, so the surest pairs are made first.
func matchRecorded(transients []*transient, changes []schema.Change) map[*transient]*schema.Change {
	records := map[recordKey][]*schema.Change{}
	for i := range changes {
		c := &changes[i]
		if !c.Kind.IsTransient() {
			continue
		}
		for _, group := range []string{c.GroupID, c.GroupEmail} {
			for _, member := range []string{cmp.Or(c.MemberID, c.MemberEmail), c.MemberEmail} {
				key := recordKey{group, identity.Fold(member), c.Field}
				records[key] = append(records[key], c)
			}
		}
	}
	matches := map[*transient]*schema.Change{}
	isTaken := map[*schema.Change]bool{}
	pair := func(membersOf func(*transient) []string, fits func(t *transient, began, ended time.Time) bool) {
		for _, t := range transients {
			if matches[t] != nil || len(records) == 0 {
				continue
			}
			for _, c := range t.candidates(records, membersOf(t)) {
				if began, ended := c.Times(); !isTaken[c] && fits(t, began, ended) {
					matches[t] = c
					isTaken[c] = true
					break
				}
			}
		}
	}
	named := func(t *transient) []string { return append(t.member.Keys(), t.start.MemberKey) }
	pair(named, func(t *transient, began, _ time.Time) bool { return t.start.wasStampedAt(began) })
	pair(named, func(t *transient, _, ended time.Time) bool { return t.end.wasStampedAt(ended) })
	pair(named, func(t *transient, began, ended time.Time) bool {
		return !began.After(t.end.lastAt) && !ended.Before(t.start.At)
	})
	// One log may have given the member's id, and another has since given the address.
	pair(func(*transient) []string { return []string{""} }, func(t *transient, began, ended time.Time) bool {
		return t.member.ID == "" && began.Sub(t.start.At).Abs() <= stampGap && ended.Sub(t.end.At).Abs() <= stampGap
	})
	return matches
}

func (t *transient) candidates(records map[recordKey][]*schema.Change, members []string) (found []*schema.Change) {
	for _, group := range append(t.group.Keys(), t.start.SubjectKey) {
		for _, member := range members {
			found = append(found, records[recordKey{group, identity.Fold(member), t.role}]...)
		}
	}
	return found
}
