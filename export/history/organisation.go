package history

import (
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/auditlog"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/schema"
)

// organisation gives the whole organisation as a member. It has an identity only if it ever was one.
func (r *record) organisation() []*identity.Identity {
	if r.customers == nil {
		r.customers = []*identity.Identity{}
		for _, who := range r.directory.All() {
			if who.Type == schema.TypeCustomer {
				r.customers = append(r.customers, who)
			}
		}
	}
	return r.customers
}

// staff gives those of the named who have an account in the organisation, and so are in all that it is in. Without a
// list of accounts, an inside address that the record has never seen is taken to be one.
func (n named) staff(latest *archive.Snapshot) []*identity.Identity {
	if _, hasAccounts := latest.Parts[archive.Users]; len(n.Who) == 0 && !hasAccounts && n.directory.IsInside(n.name) {
		return []*identity.Identity{{}}
	}
	hasStored := slices.ContainsFunc(n.Who, (*identity.Identity).IsStored)
	return slices.DeleteFunc(slices.Clone(n.Who), func(who *identity.Identity) bool {
		isOnlyMentioned := hasStored && !who.IsStored() && who.GoneBy.IsZero()
		return who.Type != schema.TypeUser || who.External || isOnlyMentioned
	})
}

// lacksAccount is true if a snapshot listed the accounts without them, and nothing says when theirs went, if they had one.
func lacksAccount(who *identity.Identity, s *archive.Snapshot) bool {
	return who.Account == nil && who.GoneBy.IsZero() && s.ListedAt[archive.Users].Equal(s.StartedAt)
}

// livesOf gives the times in which the people's accounts existed.
func (r *record) livesOf(people named) (lives []stretch) {
	for _, who := range people.staff(r.latest()) {
		life := stretch{outer: interval{always, never}, inner: interval{always, never}}
		if account := who.Account; account != nil && account.CreatedAt != nil && account.CreatedAt.UnixNano() > r.begins {
			life.outer.from = account.CreatedAt.UnixNano()
			life.inner.from = life.outer.from
		}
		if !who.GoneBy.IsZero() {
			life.outer.to = who.GoneBy.UnixNano()
			life.inner.to = min(who.GoneAfter.UnixNano()+1, life.outer.to)
		}
		for _, a := range r.log.About(who) {
			if a.Kind == auditlog.Deleted && a.At.Equal(who.GoneBy) {
				life.removedBy = a.Actor
			}
		}
		if !lacksAccount(who, r.latest()) {
			life.certain = intervals{life.inner}
		}
		lives = append(lives, life)
	}
	return lives
}
