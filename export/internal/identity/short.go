package identity

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// shortNames finds addresses by the part before the @, and groups by their display name.
type shortNames struct {
	addresses map[string][]string
	groups    map[string][]*Identity
}

func (d *Directory) shortNames() *shortNames {
	if d.short != nil {
		return d.short
	}
	d.short = &shortNames{map[string][]string{}, map[string][]*Identity{}}
	add := func(address string) {
		d.short.addresses[localPart(address)] = append(d.short.addresses[localPart(address)], address)
	}
	for address := range d.own {
		add(address)
	}
	for address := range d.aliases {
		// A copy in an alias domain has the same part before the @, and would make that seem to fit two addresses.
		isCopy := slices.ContainsFunc(d.originals(address), func(original string) bool { return d.own[original] != nil })
		if d.own[address] == nil && !isCopy {
			add(address)
		}
	}
	for _, who := range d.all {
		if name := Fold(who.Name); name != "" {
			d.short.groups[name] = append(d.short.groups[name], who)
		}
	}
	return d.short
}

// shortMeanings reads a name as the part before the @ of an own address, then of an alias, then as a display name.
func (d *Directory) shortMeanings(key string) []meaning {
	if key == "" {
		return nil
	}
	short := d.shortNames()
	addresses := slices.Concat(short.addresses[key], []string{Fold(key + "@" + gmail)})
	slices.Sort(addresses)
	own := meaning{isOwn: true}
	var alias, named meaning
	for _, address := range slices.Compact(addresses) {
		own.add(address, d.own[address]...)
		alias.add(address, d.aliases[address]...)
	}
	for _, group := range short.groups[key] {
		life := Span{group.absentAt, group.GoneBy}.interval()
		named.add(group.Email, tenure{interval: life, earliest: afterward(life.from), known: life.from, who: group})
	}
	return []meaning{own, alias, named}
}

func (m *meaning) add(address string, tenures ...tenure) {
	for _, t := range tenures {
		m.tenures = append(m.tenures, t)
		m.addresses = append(m.addresses, address)
	}
}

// NeverSeen says that the record has never seen a name, and suggests the nearest ones.
func (d *Directory) NeverSeen(name string, kind Kind) string {
	nearest := d.Nearest(name, kind)
	advice := "Did you mean " + strings.Join(nearest, " or ") + "?"
	if kind == OnlyGroup {
		if len(nearest) == 0 {
			advice = "List them with `groupsnap groups`"
		}
		return fmt.Sprintf("no group in this archive has ever had the id or address %q. %s", name, advice)
	}
	if len(nearest) == 0 {
		advice = "Check the spelling."
	}
	return fmt.Sprintf("The record has never named %s. %s", strings.TrimSpace(name), advice)
}

// Nearest gives the present addresses of up to three whose names are the most like one.
func (d *Directory) Nearest(name string, kind Kind) []string {
	const longestAddress, most = 254, 3
	key := strings.TrimSuffix(Fold(name), "@")
	if key == "" || len(key) > longestAddress {
		return nil
	}
	typed := localPart(key)
	least := max(2, len(typed)/3)
	var nearest []string
	for local, addresses := range d.shortNames().addresses {
		distance := least + 1
		if max(len(local)-len(typed), len(typed)-len(local)) <= least {
			distance = levenshtein.ComputeDistance(typed, local)
		}
		if strings.HasPrefix(local, key) {
			distance = min(distance, 2)
		}
		if distance > least {
			continue
		}
		holders := d.presentAddresses(addresses, kind)
		if len(holders) > 0 && distance < least {
			least = distance
			nearest = nil
		}
		nearest = append(nearest, holders...)
	}
	slices.SortFunc(nearest, func(a, b string) int { return cmp.Or(len(a)-len(b), cmp.Compare(a, b)) })
	nearest = slices.Compact(nearest)
	return nearest[:min(most, len(nearest))]
}

func (d *Directory) presentAddresses(addresses []string, kind Kind) (present []string) {
	for _, address := range addresses {
		for _, t := range slices.Concat(d.own[address], d.aliases[address]) {
			if kind.allows(t.who) {
				present = append(present, t.who.Email)
			}
		}
	}
	return present
}

// Among returns the one of some addresses that a name spells or is short for, or "".
func Among(name string, addresses []string) string {
	key := Fold(name)
	var fitting []string
	for _, address := range addresses {
		if Fold(address) == key {
			return address
		}
		if localPart(Fold(address)) == strings.TrimSuffix(key, "@") {
			fitting = append(fitting, address)
		}
	}
	if len(fitting) == 1 {
		return fitting[0]
	}
	return ""
}
