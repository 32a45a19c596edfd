package history

import (
	"cmp"
	"fmt"
	"net/mail"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/export/internal/nesting"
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
	if e.disputed != nil {
		flag(kindUnknown, fmt.Sprintf("this row says %s, but %s says %s", e.Decision, e.disputed.where(), e.disputed.Decision))
		return found
	}
	switch e.Decision {
	case Remove:
		found = append(found, c.checkRemoval(e, d))
	case Keep:
		if unknown := c.neverNamed(e); unknown != "" {
			flag(kindUnknown, unknown)
		}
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

// addCopy takes in the same row from another file of the review. A copy that says less takes nothing away.
func (e *listedMember) addCopy(other *RosterEntry) {
	isSigned := e.Reviewer != nil && *e.Reviewer != ""
	switch {
	case other.Decision == "":
	case e.Decision == "", e.Decision == other.Decision && !isSigned && other.Reviewer != nil:
		e.RosterEntry = other
	case e.Decision != other.Decision:
		e.disputed = other
	}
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

// neverNamed says which of an entry's names the record has never seen, if either.
func (c *comparison) neverNamed(e *listedMember) string {
	name := cmp.Or(e.Group, e.GroupID)
	kind := identity.OnlyGroup
	switch {
	case len(e.groups) == 0:
	case len(e.members) == 0:
		name = e.name()
		kind = identity.AnyMember
	default:
		return ""
	}
	text := "the record has never named " + name + "."
	c.suggestions++
	if c.suggestions <= mostSuggestions {
		text += suggestion(c.directory.Nearest(name, kind))
	}
	return text
}

// checkRemoval gathers what the record shows of a removal, and gives the row for its verdict.
func (c *comparison) checkRemoval(e *listedMember, d Difference) Difference {
	ended := c.lastEnded(e)
	facts := removalFacts{neverNamed: c.neverNamed(e), hasEnded: ended != nil}
	var aside string
	for i, group := range e.groups {
		facts.unread = append(facts.unread, c.unreadIn(group)...)
		for j, member := range e.members {
			row := c.actualOf(group).rowOf(e, member)
			if row == nil || facts.isMember {
				continue
			}
			facts.isMember = true
			facts.isFormerHolder = i+j > 0
			d.GroupEmail = row.GroupEmail
			d.ActualRole = row.Role
			if e.MemberID == "" && !member.IsGroup {
				d.MemberEmail = e.name()
			}
			aside = renames(e, d, row)
		}
	}
	if !facts.isMember {
		c.addOtherPaths(e, &facts)
	}
	if ended != nil && !facts.isMember {
		d.RemovedAt = ended.EndLatest
		d.RemovedBy = ended.RemovedBy
		if !ended.EndEarliest.Equal(*ended.EndLatest) {
			aside = "at some time in " + ended.End(time.UTC)
		}
	}
	d.Kind, d.Detail = judgeRemoval(facts)
	d.Detail = joinNotes(aside, d.Detail)
	return d
}

// addOtherPaths says how someone who is no direct member has access at the snapshot.
func (c *comparison) addOtherPaths(e *listedMember, facts *removalFacts) {
	now := c.snapshot.StartedAt.UnixNano()
	for _, a := range c.accessOf(e, interval{now, now + 1}, false) {
		switch {
		case len(a.Via) == 0 && (a.MemberType != schema.TypeCustomer || e.Everyone): // it ended while the snapshot was taken
		case a.Certainty != Certain:
			facts.mayHaveAnotherPath = true
		case a.MemberType == schema.TypeCustomer && !e.Everyone:
			facts.otherPaths = append(facts.otherPaths, "the whole organisation still has access")
		default:
			facts.otherPaths = append(facts.otherPaths, "still has access through "+nesting.DescribePath(a.Via))
		}
	}
}

// unreadIn names a group and those nested in it, if the snapshot could not read their members whole.
func (c *comparison) unreadIn(who *identity.Identity) []string {
	if unread, isKnown := c.unread[who]; isKnown {
		return unread
	}
	var unread []string
	for id := range c.graph.Below(who.ID) {
		if group := c.graph.Find(id); group != nil && group.MembersState != schema.StateRead {
			unread = append(unread, group.Email)
		}
	}
	slices.Sort(unread)
	c.unread[who] = unread
	return unread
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
	question := c.ask(groups, asked, direct)
	question.narrowToPeople(people)
	return slices.Collect(question.rows())
}
