package history

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

// person is an account, under all the parties that the record has for it.
type person struct {
	email    string
	account  *schema.User // nil if users are not collected, or it is not among them
	parties  []*party
	left     bounds
	returned moment // if they left twice, when they did again
}

// holderOfAlias gives the id of the account that has an alias, if users are collected and one has.
func (r *record) holderOfAlias(ctx context.Context, alias string) (string, error) {
	s, err := r.latest().LastWith(ctx, archive.Users)
	if err != nil {
		return "", err
	}
	alias = strings.ToLower(strings.TrimSpace(alias))
	users, err := archive.ReadAll[schema.User](ctx, s, alias)
	for _, u := range users {
		if slices.Contains(u.Aliases, alias) && u.UserID != alias {
			return u.UserID, nil
		}
	}
	return "", err
}

// partiesOf finds an account by its id and, where only the log knows it, by its addresses.
func (r *record) partiesOf(u *schema.User) []*party {
	parties := r.findMembers(u.UserID)
	for _, address := range append([]string{u.Email}, u.Aliases...) {
		for _, p := range r.findMembers(address) {
			if p.id == "" && !slices.Contains(parties, p) {
				parties = append(parties, p)
			}
		}
	}
	return parties
}

func (r *record) disabledPeople(users []schema.User) (people []person) {
	covered := map[*party]bool{}
	add := func(p person) {
		if disabled, is := r.disabledAt(p); is {
			p.left, p.returned = disabled, never
			people = append(people, p)
		}
	}
	for i := range users {
		p := person{email: users[i].Email, account: &users[i], parties: r.partiesOf(&users[i])}
		for _, party := range p.parties {
			covered[party] = true
		}
		add(p)
	}
	for _, p := range r.everyone {
		if !covered[p] && p.kind == schema.TypeUser {
			add(person{email: cmp.Or(p.email, p.id), parties: []*party{p}})
		}
	}
	return people
}

func (r *record) namedPeople(leavers []Leaver, users []schema.User) (people []person) {
	accounts := map[string][]*schema.User{}
	for i, u := range users {
		for _, key := range append([]string{u.UserID, u.Email}, u.Aliases...) {
			accounts[key] = append(accounts[key], &users[i])
		}
	}
	leavings := map[string][]moment{}
	for _, l := range leavers {
		address := strings.ToLower(strings.TrimSpace(l.Email))
		leavings[address] = append(leavings[address], l.LeftAt.UnixNano())
	}
	for address, times := range leavings {
		times = slices.Compact(slices.Sorted(slices.Values(times)))
		for i, left := range times {
			p := person{email: address, parties: r.findMembers(address), left: bounds{left, left}, returned: never}
			if i+1 < len(times) {
				p.returned = times[i+1]
			}
			candidates := slices.Clone(accounts[address])
			for _, party := range p.parties {
				candidates = append(candidates, accounts[party.id]...)
			}
			// An address can pass to someone else, so take the account that had it at the time.
			before := slices.DeleteFunc(slices.Clone(p.parties), func(p *party) bool { return !r.wasMemberBy(p, left) })
			if i := slices.IndexFunc(candidates, func(u *schema.User) bool { return existedAt(u, left) }); i >= 0 {
				p.account, p.parties = candidates[i], r.partiesOf(candidates[i])
			} else if len(before) > 0 {
				p.parties = before
			} else if len(candidates) > 0 {
				p.account, p.parties = candidates[0], r.partiesOf(candidates[0])
			}
			people = append(people, p)
		}
	}
	return people
}

func existedAt(u *schema.User, t moment) bool {
	return (u.CreatedAt == nil || u.CreatedAt.UnixNano() <= t) &&
		(u.DeletedAt == nil || u.DeletedAt.UnixNano() >= t-noticePeriod)
}

func (r *record) wasMemberBy(p *party, t moment) bool {
	return slices.ContainsFunc(p.memberships, func(l *link) bool {
		stretches := r.settle(l)
		return len(stretches) > 0 && stretches[0].outer.from <= t
	})
}

// deletedAt is when the log says that an account was deleted, unless it was seen again.
func (p *party) deletedAt() (moment, bool) {
	if len(p.life) == 0 {
		return 0, false
	}
	at := p.life[len(p.life)-1].at
	return at, p.namedAt <= at
}

// disabledAt is when an account stopped being usable, by whichever source shows it first.
func (r *record) disabledAt(p person) (bounds, bool) {
	var signs []bounds
	if u := p.account; u != nil {
		if u.State == schema.UserActive {
			return bounds{}, false
		}
		for _, at := range []*time.Time{u.SuspendedAt, u.ArchivedAt, u.DeletedAt} {
			if at != nil {
				signs = append(signs, bounds{at.UnixNano(), at.UnixNano()})
			}
		}
		seen := bounds{always, cmp.Or(u.SeenDisabledAt, &u.ReadAt).UnixNano()}
		if u.SeenActiveAt != nil {
			seen.earliest = u.SeenActiveAt.UnixNano()
		}
		signs = append(signs, seen)
	}
	for _, party := range p.parties {
		if at, is := party.deletedAt(); is {
			signs = append(signs, bounds{at, at})
		}
		if all := r.disabledStretches(party); len(all) > 0 && all[len(all)-1].outer.to == never {
			last := all[len(all)-1]
			signs = append(signs, bounds{last.outer.from, max(last.inner.from, last.firstProof)})
		}
	}
	if len(signs) == 0 {
		return bounds{}, false
	}
	return slices.MinFunc(signs, func(a, b bounds) int {
		return cmp.Or(cmp.Compare(a.latest, b.latest), cmp.Compare(b.earliest, a.earliest))
	}), true
}
