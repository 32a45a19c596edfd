package identity

import (
	"slices"

	"github.com/groupsnap/groupsnap/schema"
)

// Leaver says whom a leaver's address means. leaving is the time in which offboarding
// can have taken the address away, and ends with the leaving itself.
//
// It means each account whose own address it was in that time, or else the last one before. An alias counts only
// if the address was never anyone's own, since a leaver's address is often given to a colleague.
func (d *Directory) Leaver(name string, leaving Span) (Match, error) {
	key := Fold(name)
	if !IsAddress(key) {
		return d.Find(name, AnyMember, leaving)
	}
	isPerson := func(t *tenure) bool {
		return slices.ContainsFunc(t.holders(), func(who *Identity) bool { return who.Type != schema.TypeGroup })
	}
	own := meaning{tenures: slices.Concat(d.own[key], d.mirrored(d.own, key))}
	aliases := meaning{tenures: slices.Concat(d.aliases[key], d.mirrored(d.aliases, key))}
	own = own.filter(isPerson)
	held := own.filter(func(t *tenure) bool { return !t.who.isStray })
	isOwn := len(held.tenures) > 0
	if !isOwn {
		held = aliases.filter(isPerson)
	}
	chosen := held.atLeaving(leaving.interval())
	chosen.tenures = append(chosen.tenures, own.filter(func(t *tenure) bool { return t.who.isStray }).tenures...)
	match, err := chosen.match(name, AnyMember)
	match.Who = slices.DeleteFunc(match.Who, func(who *Identity) bool { return who.Type == schema.TypeGroup })
	match.IsOwn = isOwn || len(held.tenures) == 0 && len(match.Who) > 0
	return match, err
}

// atLeaving keeps the tenures that a leaver's can be, by the first of these tests that any passes.
func (m meaning) atLeaving(leaving interval) meaning {
	tests := []func(*tenure) bool{
		// A successor may have had the address by then, but one who is known to have had it comes first.
		func(t *tenure) bool { return t.distance(leaving) == 0 && t.known < leaving.to && !t.who.Unsure },
		func(t *tenure) bool { return t.distance(leaving) == 0 },
	}
	for _, test := range tests {
		if kept := m.filter(test); len(kept.tenures) > 0 {
			return m.withUnsureAround(kept, leaving)
		}
	}
	if before := m.filter(func(t *tenure) bool { return t.earliest < leaving.to }); len(before.tenures) > 0 {
		return before.nearest(leaving)
	}
	return m.nearest(leaving)
}

// withUnsureAround adds the time in which the address may still have been the leaver's.
func (m meaning) withUnsureAround(kept meaning, leaving interval) meaning {
	for _, t := range m.tenures {
		if t.who.Unsure && t.distance(leaving) == 0 {
			kept.tenures = append(kept.tenures, tenure{interval: t.interval, who: t.who})
		}
	}
	return kept
}
