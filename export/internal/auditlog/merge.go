package auditlog

import (
	"cmp"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/schema"
)

// stampGap is how far apart two events may stamp one action.
const stampGap = time.Minute

// All the lists in this file are in order of time, and an action takes the time of its first event.

func (a *Action) isJustBefore(later *Action) bool { return later.At.Sub(a.lastAt) <= stampGap }

func (a *Action) agreesWith(b *Action) bool {
	return a.Value == "" || b.Value == "" || a.Value == b.Value
}

// absorb takes in another event of the same action.
func (a *Action) absorb(b *Action) {
	if b.lastAt.After(a.lastAt) {
		a.lastAt = b.lastAt
	}
	a.logs |= b.logs
	a.App = cmp.Or(a.App, b.App)
	a.Value = cmp.Or(a.Value, b.Value)
	a.OldValue = cmp.Or(a.OldValue, b.OldValue)
	a.InvitedBy = cmp.Or(a.InvitedBy, b.InvitedBy)
	a.isAcceptance = a.isAcceptance || b.isAcceptance
	a.isDemotion = a.isDemotion && b.isDemotion
}

// mergeAcrossLogs merges what one actor did to the same target by the word of different logs.
func mergeAcrossLogs[T comparable](actions []*Action, targetOf func(*Action) T) []*Action {
	type likeness struct {
		kind         Kind
		field, actor string
		target       T
	}
	recent := map[likeness][]*Action{}
	kept := actions[:0]
	oldest := 0 // the first of the kept that is still among the recent
	for _, a := range actions {
		for ; oldest < len(kept) && a.At.Sub(kept[oldest].At) > stampGap; oldest++ {
			old := kept[oldest]
			like := likeness{old.Kind, old.Field, old.Actor, targetOf(old)}
			recent[like] = recent[like][1:]
			if len(recent[like]) == 0 {
				delete(recent, like)
			}
		}
		like := likeness{a.Kind, a.Field, a.Actor, targetOf(a)}
		if same := a.sameAmong(recent[like]); same != nil {
			same.absorb(a)
			continue
		}
		recent[like] = append(recent[like], a)
		kept = append(kept, a)
	}
	clear(actions[len(kept):])
	return kept
}

// sameAmong returns the latest of some like actions that only other logs have told of.
func (a *Action) sameAmong(like []*Action) *Action {
	for _, other := range slices.Backward(like) {
		if other.logs&a.logs == 0 && other.agreesWith(a) {
			return other
		}
	}
	return nil
}

// mergeRepeatedAddressChanges merges a creation, rename or deletion that one log has twice, since an address
// must change hands only once. It is a repeat if nothing else has named the address in between.
func mergeRepeatedAddressChanges(actions []*Action) []*Action {
	latest := map[string]*Action{}
	return slices.DeleteFunc(actions, func(a *Action) bool {
		switch a.Kind {
		case Created, Renamed, Deleted:
			if same := latest[a.SubjectKey]; same != nil && same.Kind == a.Kind && same.SubjectKey == a.SubjectKey &&
				same.Value == a.Value && same.isJustBefore(a) {
				same.absorb(a)
				return true
			}
			latest[a.SubjectKey] = a
			latest[a.Value] = a
		case Added:
			delete(latest, a.MemberKey)
		default:
		}
		return false
	})
}

// mergeBareIDs drops an event that names an id which no row has, if another log tells of it by an address.
func mergeBareIDs(actions []*Action) []*Action {
	isBare := func(who *identity.Identity) bool { return who != nil && who.Email == "" && !who.IsStored() }
	hasBare := func(a *Action) bool { return isBare(a.Subject) || isBare(a.Member) }
	fits := func(byID, other *identity.Identity) bool {
		return byID == other || isBare(byID) && other != nil && other.ID == ""
	}
	position := func(t time.Time) int {
		i, _ := slices.BinarySearchFunc(actions, t, func(a *Action, t time.Time) int { return a.At.Compare(t) })
		return i
	}
	kept := make([]*Action, 0, len(actions))
	for _, a := range actions {
		if !hasBare(a) {
			kept = append(kept, a)
			continue
		}
		near := actions[position(a.At.Add(-stampGap)):position(a.At.Add(stampGap))]
		i := slices.IndexFunc(near, func(o *Action) bool {
			return o.Kind == a.Kind && o.Actor == a.Actor && o.logs&a.logs == 0 && !hasBare(o) &&
				fits(a.Subject, o.Subject) && fits(a.Member, o.Member)
		})
		if i < 0 {
			kept = append(kept, a)
		} else {
			near[i].absorb(a)
		}
	}
	return kept
}

// appendOnce adds an action to those about one target, unless it repeats the last of its sort.
// If the two name different actors, nothing says which of them did it.
func appendOnce(actions []*Action, a *Action) []*Action {
	for _, last := range slices.Backward(actions) {
		if !last.isJustBefore(a) {
			break
		}
		if last.Kind == RoleChanged && a.Kind != RoleChanged || last.Field != a.Field {
			continue
		}
		if last.Kind != a.Kind || !last.agreesWith(a) {
			break
		}
		last.absorb(a)
		if last.Actor != a.Actor && a.Actor != "" {
			last.Actor = ""
			last.App = ""
		}
		return actions
	}
	return append(actions, a)
}

// settleDemotions works out what is left when the Groups app takes a role away. It logs a move from
// owner to manager as two events in either order, and takes away roles that were no longer the highest.
func settleDemotions(actions []*Action) []*Action {
	if !slices.ContainsFunc(actions, func(a *Action) bool { return a.isDemotion }) {
		return actions
	}
	var kept []*Action
	role := ""
	for i, a := range actions {
		if a.isDemotion {
			if move := a.moveAmong(actions[max(0, i-1):min(i+2, len(actions))]); move != nil {
				move.OldValue = cmp.Or(move.OldValue, a.OldValue)
				continue
			}
			if a.OldValue == schema.RoleMember || a.OldValue != "" && role != "" && a.OldValue != role && role != schema.RoleMember {
				continue
			}
		}
		role = a.Value
		kept = append(kept, a)
	}
	return kept
}

// moveAmong returns the neighbour that gave a higher role in place of the one that a demotion takes.
func (a *Action) moveAmong(neighbours []*Action) *Action {
	for _, other := range neighbours {
		isNear := other.At.Sub(a.At).Abs() <= stampGap && other.Actor == a.Actor
		givesAnother := other.Value != "" && other.Value != a.OldValue && other.Value != schema.RoleMember
		if other.Kind == RoleChanged && !other.isDemotion && isNear && givesAnother {
			return other
		}
	}
	return nil
}
