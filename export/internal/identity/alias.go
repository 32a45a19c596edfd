package identity

import (
	"cmp"
	"slices"

	"github.com/groupsnap/groupsnap/schema"
)

type aliasKey struct {
	who     *Identity
	address string // folded
}

// aliasSightings is when snapshots showed an alias. No event tells of one, so its times are never exact.
type aliasSightings struct {
	seen  interval
	after moment // it was not theirs until then
	lost  moment // the last change that took it away
}

func (a *aliasSightings) saw(at, after moment) {
	if at < a.seen.from {
		a.after = after
	} else if at == a.seen.from {
		a.after = max(a.after, after)
	}
	a.seen = interval{min(a.seen.from, at), max(a.seen.to, at+1)}
}

func (e *Evidence) alias(who *Identity, address string) *aliasSightings {
	key := aliasKey{who, Fold(address)}
	if e.aliases[key] == nil {
		e.aliases[key] = &aliasSightings{seen: interval{never, always}, after: always, lost: always}
		who.addOther(address)
	}
	return e.aliases[key]
}

// addAliases keeps an address in an alias domain as a rule, so that it follows the address that it mirrors.
func (e *Evidence) addAliases(own *StoredName, at moment, aliases, nonEditable []string) {
	for _, alias := range aliases {
		e.alias(own.Who, alias).saw(at, always)
	}
	originals := append([]string{own.Address}, aliases...)
	for _, alias := range nonEditable {
		i := slices.IndexFunc(originals, func(original string) bool { return localPart(original) == localPart(alias) })
		if i < 0 {
			e.alias(own.Who, alias).saw(at, always)
		} else {
			e.addMirror(schema.DomainOf(alias), mirror{schema.DomainOf(originals[i]), own.Who.IsGroup})
		}
	}
}

// mirror says that an alias domain repeats the addresses of a domain's groups, or of its accounts.
type mirror struct {
	domain   string
	ofGroups bool
}

func (e *Evidence) addMirror(aliasDomain string, m mirror) {
	if aliasDomain != m.domain && !slices.Contains(e.mirrors[aliasDomain], m) {
		e.mirrors[aliasDomain] = append(e.mirrors[aliasDomain], m)
	}
}

// originals gives the addresses that one in an alias domain can stand for.
func (n *knownNames) originals(address string) (originals []string) {
	for _, m := range n.mirrors[schema.DomainOf(address)] {
		originals = append(originals, localPart(address)+"@"+m.domain)
	}
	return originals
}

// mirrored gives, of some tenures by address, those that an address in an alias domain repeats.
func (n *knownNames) mirrored(tenures map[string][]tenure, address string) (found []tenure) {
	for _, m := range n.mirrors[schema.DomainOf(address)] {
		for _, t := range tenures[localPart(address)+"@"+m.domain] {
			if (t.who.Type == schema.TypeGroup) == m.ofGroups {
				found = append(found, t)
			}
		}
	}
	return found
}

// aliasesOf gives the tenures of an address as an alias, the strongest last.
func (d *Directory) aliasesOf(address string) []tenure {
	return slices.Concat(d.mirrored(d.aliases, address), d.mirrored(d.own, address), d.aliases[address])
}

// findSecondAddresses finds the members' rows that are under an alias, and not under an address of their own.
func (e *Evidence) findSecondAddresses(who *Identity) {
	for _, stored := range who.storedNames {
		if !stored.isPrimary && who.IsGroup {
			stored.isSecond = true
		}
		// An address that they had before a rename is often an alias now, but was their own.
		if !stored.isPrimary && e.aliases[aliasKey{who, Fold(stored.Address)}] != nil {
			stored.isSecond = stored.isSecond || slices.ContainsFunc(who.storedNames, func(o *StoredName) bool {
				return o != stored && !o.isSecond && o.coincides(stored)
			})
		}
		if stored.isSecond && stored.Address != "" && len(stored.sightings) > 0 {
			alias := e.alias(who, stored.Address)
			alias.saw(stored.seen().from, always)
			alias.saw(stored.seen().to-1, always)
		}
	}
}

// aliasTenures gives each alias to its holders in turn, each for as long as they may have had it.
func (e *Evidence) aliasTenures() map[string][]tenure {
	holders := map[string][]*Identity{}
	for key := range e.aliases {
		holders[key.address] = append(holders[key.address], key.who)
	}
	tenures := make(map[string][]tenure, len(holders))
	for address, all := range holders {
		sightingsOf := func(who *Identity) *aliasSightings { return e.aliases[aliasKey{who, address}] }
		slices.SortFunc(all, func(a, b *Identity) int {
			return cmp.Or(cmp.Compare(sightingsOf(a).seen.to, sightingsOf(b).seen.to), a.Number-b.Number)
		})
		for i, who := range all {
			alias := sightingsOf(who)
			held := interval{afterward(alias.after), e.end(alias, who)}
			if i > 0 {
				held.from = max(held.from, min(sightingsOf(all[i-1]).seen.to, alias.seen.from))
			}
			if i+1 < len(all) {
				held.to = min(held.to, max(sightingsOf(all[i+1]).seen.from, alias.seen.to))
			}
			t := tenure{interval: held, earliest: held.from, known: alias.seen.from, who: who}
			if before := e.accountListBefore(alias.seen.from); who.Account != nil && before != nil {
				t.earliest = max(t.earliest, before.StartedAt.UnixNano()+1)
			}
			tenures[address] = append(tenures[address], t)
		}
	}
	return tenures
}

// end is the time by which the holder no longer had an alias. An account's row has it in each list until then.
func (e *Evidence) end(a *aliasSightings, who *Identity) moment {
	if a.lost >= a.seen.to {
		return a.lost
	}
	end := never
	if !who.GoneBy.IsZero() {
		end = max(who.GoneBy.UnixNano(), a.seen.to)
	}
	if who.Account == nil {
		return end
	}
	later := e.snapshots[e.firstFrom(a.seen.to):]
	if i := slices.IndexFunc(later, listsAccounts); i >= 0 && !who.Account.ReadAt.Before(later[i].StartedAt) {
		end = min(end, later[i].StartedAt.UnixNano())
	}
	return end
}

func afterward(t moment) moment {
	if t == always {
		return always
	}
	return t + 1
}
