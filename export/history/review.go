package history

import (
	"cmp"
	"net/mail"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/schema"
)

// followUp gives what there is to say of one row of a review.
func (c *comparison) followUp(e *listedMember, actual *actualMembers) (found []Difference) {
	d := e.difference(actual.rowOf(e, e.members...))
	if e.Reviewer != nil {
		d.Reviewer = *e.Reviewer
	}
	flag := func(kind, detail string) {
		flagged := d
		flagged.Kind = kind
		flagged.Detail = detail
		found = append(found, flagged)
	}
	switch e.Decision {
	case Remove:
		if removal := c.checkRemoval(e, d); removal.Kind != "" {
			found = append(found, removal)
		}
	case Keep:
	default:
		flag(kindUndecided, "")
		return found
	}
	switch {
	case e.Reviewer == nil:
	case d.Reviewer == "":
		flag(kindNoReviewer, "nobody is named as having decided")
	case e.Decision == Keep && c.isOwnRow(e, d.Reviewer):
		flag(kindSelfReview, "the reviewer kept their own access")
	}
	return found
}

// isOwnRow reads a reviewer's address as any other, and takes a name such as "Jon Berg" or "Berg, Jon" for jon.berg@.
func (c *comparison) isOwnRow(e *listedMember, reviewer string) bool {
	addresses := []string{e.Member}
	for _, who := range e.members {
		addresses = append(addresses, who.Keys()...)
	}
	if !strings.Contains(reviewer, "@") {
		last, first, _ := strings.Cut(reviewer, ",")
		return slices.ContainsFunc(addresses, func(address string) bool {
			local, _, isAddress := strings.Cut(address, "@")
			return isAddress && letters(local) != "" && letters(local) == letters(first+last)
		})
	}
	if named, err := mail.ParseAddress(reviewer[max(0, strings.LastIndex(reviewer, "<")):]); err == nil {
		reviewer = named.Address
	}
	reviewer = strings.TrimPrefix(identity.Fold(reviewer), "mailto:")
	holders, _ := c.directory.Holders(reviewer, identity.AnyMember) // only a short name can be ambiguous
	return reviewer == identity.Fold(e.Member) ||
		slices.ContainsFunc(holders, func(who *identity.Identity) bool { return slices.Contains(e.members, who) })
}

func letters(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, text)
}

// checkRemoval says whether a removal was made. It gives no kind if the group's own row says that it could not be read.
func (c *comparison) checkRemoval(e *listedMember, d Difference) Difference {
	ended := c.lastEnded(e)
	for i, group := range e.groups {
		for j, member := range e.members {
			row := c.actualOf(group).rowOf(e, member)
			if row == nil {
				continue
			}
			d = e.difference(row)
			d.Reviewer = *cmp.Or(e.Reviewer, new(""))
			d.GroupEmail = row.GroupEmail
			d.Kind = kindNotRemoved
			if e.MemberID == "" && !member.IsGroup {
				d.MemberEmail = e.name()
			}
			d.Detail = renames(e, d, row)
			if i+j > 0 && ended != nil {
				d.Kind = kindUnknown
				d.Detail = "the address changed hands: one who had it was removed, and one is still there" +
					prefixed(", ", d.Detail) + ". Add the columns group_id and member_id"
			}
			return d
		}
	}
	for i, who := range e.groups {
		if group := c.graph.Find(who.ID); group != nil && group.MembersState != schema.StateRead {
			if i > 0 {
				d.Kind = kindUnknown
				d.Detail = "the members of " + group.Email + ", which had that address, could not be read whole"
			}
			return d
		}
	}
	d.Kind = kindRemoved
	if ended == nil {
		d.Detail = "not a member, but the record shows no removal: check the address"
		return d
	}
	d.RemovedAt = ended.EndLatest
	d.RemovedBy = ended.RemovedBy
	if !ended.EndEarliest.Equal(*ended.EndLatest) {
		d.Detail = "at some time in " + ended.End(time.UTC)
	}
	for _, other := range c.accessOf(e, interval{c.snapshot.StartedAt.UnixNano(), c.snapshot.StartedAt.UnixNano() + 1}, false) {
		switch {
		case other.MemberType == schema.TypeCustomer && !e.Everyone:
			d.Detail += "; the whole organisation still has access"
		case len(other.Via) > 0:
			d.Detail += "; still has access through " + strings.Join(other.Via, " > ")
		}
	}
	d.Detail = strings.TrimPrefix(d.Detail, "; ")
	return d
}

func prefixed(prefix, text string) string {
	if text == "" {
		return ""
	}
	return prefix + text
}

// renames says what a row is called now, where the entry calls it otherwise.
func renames(e *listedMember, d Difference, row *schema.Member) string {
	var words []string
	if row.Email != "" && row.Email != d.MemberEmail {
		words = append(words, "renamed to "+row.Email)
	}
	if e.groups[0].ID != row.GroupID {
		words = append(words, "in the group that was "+e.Group)
	}
	return strings.Join(words, ", ")
}

// lastEnded returns the entry's last direct membership that had ended by the snapshot, or nil.
func (c *comparison) lastEnded(e *listedMember) (last *Access) {
	for _, a := range c.accessOf(e, interval{always, never}, true) {
		hasEnded := a.EndLatest != nil && !a.EndLatest.After(c.snapshot.FinishedAt)
		if hasEnded && (last == nil || a.EndLatest.After(*last.EndLatest)) {
			last = &a
		}
	}
	return last
}

func (c *comparison) accessOf(e *listedMember, asked interval, direct bool) []Access {
	groups := make([]*groupRecord, len(e.groups))
	for i, group := range e.groups {
		groups[i] = c.byGroup[group]
	}
	people := named{Match: identity.Match{Who: e.members}, directory: c.directory}
	return slices.Collect(c.ask(groups, asked, direct).about(people).rows())
}
