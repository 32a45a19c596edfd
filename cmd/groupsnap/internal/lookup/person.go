// Package lookup holds the questions that only the command line asks: whom an address
// means, who is in a group through nesting at one snapshot, and what changed from end to end.
package lookup

import (
	"context"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/schema"
)

// Person is whoever went by an id or address. It can be a group too, as a member of others.
type Person struct {
	// Keys holds what was asked for and the ids that go with it.
	Keys []string
}

// Is reports whether a row's member is this person.
func (p Person) Is(id, email string) bool {
	return id != "" && slices.Contains(p.Keys, id) || email != "" && slices.Contains(p.Keys, email)
}

// PersonAt finds who had an address in a snapshot or, if nobody had, at any other time.
func PersonAt(ctx context.Context, h *history.History, s *archive.Snapshot, key string) (Person, error) {
	p := Person{spellings(key)}
	if found, err := p.addFromMembers(ctx, s); found || err != nil {
		return p, err
	}
	return PersonEver(ctx, h, key)
}

// PersonEver finds everyone who ever had an address, so that a rename does not split a history.
func PersonEver(ctx context.Context, h *history.History, key string) (Person, error) {
	all, err := h.All(ctx)
	if err != nil {
		return Person{}, err
	}
	asked, p := Person{spellings(key)}, Person{spellings(key)}
	for c, err := range archive.RowsAcross[schema.Change](ctx, all, asked.Keys...) {
		if err != nil {
			return Person{}, err
		}
		if asked.Is(c.MemberID, c.MemberEmail) ||
			c.Kind == schema.MemberChanged && c.Field == "email" && asked.Is("", c.OldValue) {
			p.add(c.MemberID)
		}
	}
	if len(p.Keys) > len(asked.Keys) {
		return p, nil
	}
	// Someone who has not changed since a rename has the new address in no change.
	latest := all[len(all)-1]
	last, err := latest.LastWith(ctx, archive.Members)
	if err != nil {
		return p, err
	}
	if found, err := p.addFromMembers(ctx, last); found || err != nil {
		return p, err
	}
	err = p.addFromAliases(ctx, latest)
	return p, err
}

func (p *Person) addFromAliases(ctx context.Context, latest *archive.Snapshot) error {
	s, err := latest.LastWith(ctx, archive.Users)
	if err != nil {
		return err
	}
	users, err := archive.ReadAll[schema.User](ctx, s, p.Keys...)
	for _, u := range users {
		if slices.ContainsFunc(u.Aliases, func(alias string) bool { return p.Is("", alias) }) {
			p.add(u.UserID)
		}
	}
	return err
}

func (p *Person) addFromMembers(ctx context.Context, s *archive.Snapshot) (found bool, err error) {
	rows, err := archive.ReadAll[schema.Member](ctx, s, p.Keys...)
	asked := Person{slices.Clone(p.Keys)}
	for _, m := range rows {
		if asked.Is(m.MemberID, m.Email) {
			found = true
			p.add(m.MemberID)
			p.add(m.Email)
		}
	}
	return found, err
}

func (p *Person) add(key string) {
	if key != "" && !slices.Contains(p.Keys, key) {
		p.Keys = append(p.Keys, key)
	}
}

// MayBeInside reports whether the person has an address in the organisation, and so is in its whole-organisation groups.
func (p Person) MayBeInside(s *archive.Snapshot) bool {
	return slices.ContainsFunc(p.Keys, func(key string) bool {
		return slices.Contains(s.InternalDomains, strings.ToLower(schema.DomainOf(key)))
	})
}

// spellings gives a key as typed, for ids, and in lower case, for addresses.
func spellings(key string) []string {
	return slices.Compact([]string{strings.TrimSpace(key), strings.ToLower(strings.TrimSpace(key))})
}
