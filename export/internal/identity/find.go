package identity

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Kind says what a name may stand for.
type Kind int8

// The kinds.
const (
	AnyMember Kind = iota // a person or a group
	OnlyGroup
)

func (k Kind) allows(who *Identity) bool { return k == AnyMember || who.IsGroup }

// Match is what a name means.
type Match struct {
	// Who is empty if the record has never seen the name. The latest holder comes first.
	Who []*Identity
	// IsOwn is true if the name was their id or their own address at the time, which no further evidence can beat.
	IsOwn bool
	// Remark says how the name was read, where that is not plain.
	Remark string
}

// Has reports whether the name means this identity.
func (m Match) Has(who *Identity) bool { return slices.Contains(m.Who, who) }

// Keys lists every id and address of those whom the name means.
func (m Match) Keys() (keys []string) {
	for _, who := range m.Who {
		keys = append(keys, who.Keys()...)
	}
	return keys
}

// meaning is one way to read a name, with the tenures that fit it.
type meaning struct {
	isOwn   bool
	tenures []tenure
	// addresses has the address of each tenure, if the name is short for it.
	addresses []string
}

// Find says whom a name means in a span. An id beats an address, that an alias, these the part before the @, and
// that a display name. It means all who had it in the span or, if nobody did, the nearest holder. A short name
// that fits several addresses is an error.
func (d *Directory) Find(name string, kind Kind, when Span) (Match, error) {
	key := strings.TrimSuffix(Fold(name), "@")
	if who := d.byID[key]; who != nil && kind.allows(who) {
		return Match{Who: []*Identity{who}, IsOwn: true}, nil
	}
	meanings := d.meaningsOf(key)
	asked := when.interval()
	for i := range meanings {
		meanings[i] = meanings[i].filter(func(t *tenure) bool { return t.fits(kind) })
	}
	for _, m := range meanings {
		held := m.filter(func(t *tenure) bool { return t.distance(asked) == 0 })
		if slices.ContainsFunc(held.tenures, func(t tenure) bool { return !t.who.isStray && t.known < asked.to }) {
			match, err := held.match(name, kind)
			match.IsOwn = m.isOwn
			match.Remark = remarkOn(strings.TrimSpace(name), match, meanings[0])
			return match, err
		}
	}
	nearest := nearestOf(meanings, asked)
	match, err := nearest.match(name, kind)
	if err == nil && slices.ContainsFunc(nearest.tenures, func(t tenure) bool { return t.distance(asked) > 0 }) {
		match.Remark = fmt.Sprintf("Nobody is known to have had the name %s then. It is taken to mean its nearest holder, %s.",
			strings.TrimSpace(name), describe(match.Who))
	}
	return match, err
}

// nearestOf is for a name that nobody is known to have had at a time. It gives all who may have, and the nearest holder.
func nearestOf(meanings []meaning, asked interval) (found meaning) {
	for _, m := range meanings {
		found.join(m.filter(func(t *tenure) bool { return t.distance(asked) == 0 }))
	}
	// Someone who may have had it by then is nearer than any later holder, but hides no earlier one.
	isPossible := slices.ContainsFunc(found.tenures, func(t tenure) bool { return !t.who.isStray })
	for _, m := range meanings {
		others := m.filter(func(t *tenure) bool { return t.distance(asked) > 0 && (!isPossible || t.to <= asked.from) })
		if len(others.tenures) > 0 {
			found.join(others.nearest(asked))
			break
		}
	}
	return found
}

func (m *meaning) join(o meaning) {
	m.tenures = append(m.tenures, o.tenures...)
	m.addresses = append(m.addresses, o.addresses...)
}

// meaningsOf lists the ways to read a folded name, the strongest first. The first is as an own address.
func (d *Directory) meaningsOf(key string) []meaning {
	if !IsAddress(key) {
		return d.shortMeanings(key)
	}
	return []meaning{{isOwn: true, tenures: d.own[key]}, {tenures: d.aliasesOf(key)}}
}

func (t *tenure) holders() []*Identity { return append([]*Identity{t.who}, t.either...) }

func (t *tenure) fits(kind Kind) bool { return slices.ContainsFunc(t.holders(), kind.allows) }

// distance is how far a time is from that in which the holder may have had the address.
func (t *tenure) distance(asked interval) moment { return interval{t.earliest, t.to}.distance(asked) }

func (m meaning) filter(keep func(*tenure) bool) (kept meaning) {
	for i := range m.tenures {
		if !keep(&m.tenures[i]) {
			continue
		}
		kept.tenures = append(kept.tenures, m.tenures[i])
		if m.addresses != nil {
			kept.addresses = append(kept.addresses, m.addresses[i])
		}
	}
	return kept
}

// nearest keeps the tenures nearest to a time. A stray holder hides no other, since it may well be the same.
func (m meaning) nearest(asked interval) meaning {
	others := m.filter(func(t *tenure) bool { return !t.who.isStray })
	if len(others.tenures) == 0 {
		others = m
	}
	least := never
	for i := range others.tenures {
		least = min(least, others.tenures[i].distance(asked))
	}
	return m.filter(func(t *tenure) bool { return t.distance(asked) <= least })
}

func (m meaning) match(name string, kind Kind) (Match, error) {
	var match Match
	tenures := slices.Clone(m.tenures)
	slices.SortStableFunc(tenures, func(a, b tenure) int { return cmp.Compare(b.from, a.from) })
	for _, t := range tenures {
		for _, who := range t.holders() {
			if kind.allows(who) && !match.Has(who) {
				match.Who = append(match.Who, who)
			}
		}
	}
	addresses := slices.Compact(slices.Sorted(slices.Values(m.addresses)))
	if len(addresses) < 2 || len(match.Who) < 2 {
		return match, nil
	}
	noun := map[Kind]string{AnyMember: "members", OnlyGroup: "groups"}[kind]
	return Match{}, fmt.Errorf("%d %s fit %q, such as %s and %s. Give the whole address",
		len(addresses), noun, name, addresses[0], addresses[1])
}

// remarkOn speaks up where a name that was held at the time may not mean whom the user had in mind.
func remarkOn(name string, match Match, own meaning) string {
	stored := slices.DeleteFunc(slices.Clone(match.Who), func(who *Identity) bool { return !who.IsStored() })
	if len(stored) > 1 {
		return fmt.Sprintf("The name %s changed hands, and means each of %s.", name, describe(stored))
	}
	if match.IsOwn || len(match.Who) == 0 {
		return ""
	}
	for _, t := range slices.Backward(own.tenures) {
		if t.who.IsStored() && !match.Has(t.who) {
			return fmt.Sprintf("%s is read as an alias of %s. At another time it was the own address of %s.",
				name, describe(match.Who), describe([]*Identity{t.who}))
		}
	}
	return ""
}

func describe(all []*Identity) string {
	names := make([]string, len(all))
	for i, who := range all {
		names[i] = who.String()
		if who.Email != "" && who.ID != "" {
			names[i] += " (id " + who.ID + ")"
		}
	}
	return strings.Join(names, " and ")
}

// Holders lists everyone who ever had a name, the latest first. They are those whose own it was, if it
// was anyone's. A file that does not say when it was made can mean any of them.
func (d *Directory) Holders(name string, kind Kind) ([]*Identity, error) {
	match, err := d.Find(name, kind, Span{})
	return match.Who, err
}

// Identified returns whom an id in a file's row means, or nil if the row has been edited to name someone else.
// That shows in a name beside the id that its holder has never had.
func (d *Directory) Identified(id, name string, kind Kind) *Identity {
	who := d.byID[Fold(id)]
	if who == nil || !kind.allows(who) {
		return nil
	}
	if name == "" || who.HasHad(append(d.originals(Fold(name)), name)...) {
		return who
	}
	return nil
}
