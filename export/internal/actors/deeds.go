package actors

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/schema"
)

// TwinGap is how far apart two entries may stamp one action.
const TwinGap = twinGap

// DeedKind says what a deed did.
type DeedKind int

// The kinds of deed.
const (
	Created DeedKind = iota + 1 // a group
	Deleted                     // a group
	UserDeleted
	Restated // a user was suspended, archived or restored
	Added
	Removed
	Banned // removed, if they were a member at all
	Promoted
)

var deedKinds = map[verb]DeedKind{
	created: Created, deleted: Deleted, restated: Restated, added: Added, removed: Removed, promoted: Promoted,
}

// Deed is an action from the log, with the addresses in it traced to those who had them at the time.
type Deed struct {
	Kind            DeedKind
	At              time.Time
	Actor           string
	Subject, Member *Holder // Member is nil unless the deed is about a membership
	Value, OldRole  string  // the new role or status, and the role before; empty if the log does not say
}

// Holder is a group or an account, under whatever addresses it had.
type Holder struct {
	// ID is that of a claim, or one that the log itself gives. It is empty if there is neither.
	ID string
	// Addresses are those that the log uses for it, the newest last.
	Addresses []string
	// Unsure means that the address changed hands with no event, so the deed may be about either holder.
	Unsure bool
}

// Claim says that a snapshot, read between At and Until, showed an id with an address.
type Claim struct {
	Address, ID string
	At, Until   time.Time
	// Lost is the time of the later snapshot that showed the id without the address, if one did.
	Lost time.Time
}

// Log holds the events that bear on who was in a group.
type Log struct{ entries []entry }

// entry is an act, with what naming an actor does not need to know of it.
type entry struct {
	*act
	kind    DeedKind // 0 for a rename, which only moves an address
	oldRole string
}

// NewLog takes events in any order.
func NewLog(events []schema.Event) *Log {
	var l Log
	for i := range events {
		l.add(events[i])
	}
	return &l
}

// Membership gives the group and the member of an event that is about one, without reading the rest of it.
func Membership(event *schema.Event) (group, member string) {
	if verb := verbs[event.Name]; verb != added && verb != removed && verb != promoted {
		return "", ""
	}
	return event.GroupKey, cmp.Or(event.MemberKey, event.Actor)
}

// Renames gives the old and the new address of each rename.
func Renames(events []schema.Event) (renames [][2]string) {
	for i := range events {
		if verb := verbs[events[i].Name]; verb == renamed || verb == configured {
			if a, ok := parseAct(events[i]); ok && a.verb == renamed {
				renames = append(renames, [2]string{a.subject, a.value})
			}
		}
	}
	return renames
}

func (l *Log) add(event schema.Event) {
	a, ok := parseAct(event)
	if !ok || deedKinds[a.verb] == 0 && a.verb != renamed {
		return
	}
	e := entry{act: a, kind: deedKinds[a.verb]}
	var p map[string]string
	switch {
	case strings.HasPrefix(event.Name, "ban_"):
		e.kind = Banned
	case e.kind == Deleted && event.GroupKey == "":
		e.kind = UserDeleted
	case e.kind == Promoted && json.Unmarshal([]byte(event.Parameters), &p) == nil:
		e.oldRole = strings.ToUpper(p["OLD_VALUE"])
	}
	l.entries = append(l.entries, e)
}

// Deeds returns the log in order of time. aliases gives the ids that other addresses of groups stand for.
// A deed about a membership is there twice if two logs tell of it.
func (l *Log) Deeds(claims []Claim, aliases map[string]string) []Deed {
	slices.SortFunc(l.entries, func(a, b entry) int { return cmp.Or(a.at.Compare(b.at), cmp.Compare(a.verb, b.verb)) })
	registry := newRegistry(l.entries, claims, aliases)
	deeds, about := make([]Deed, 0, len(l.entries)), make([][2]*lineage, 0, len(l.entries))
	earlier := map[[2]string][]*act{}
	for _, e := range l.entries {
		if e.member == "" { // an address must change hands only once
			same := [2]string{fmt.Sprint(e.verb), e.subject}
			if e.twinAmong(earlier[same]) != nil {
				continue
			}
			earlier[same] = append(earlier[same], e.act)
		}
		if subject, member := registry.follow(e.act); e.kind != 0 {
			deeds = append(deeds, Deed{Kind: e.kind, At: e.at, Actor: e.actor, Value: e.value, OldRole: e.oldRole})
			about = append(about, [2]*lineage{subject, member})
		}
	}
	registry.finish()
	for i := range deeds {
		deeds[i].Subject, deeds[i].Member = about[i][0].holderAt(deeds[i].At), about[i][1].holderAt(deeds[i].At)
	}
	return withoutTwinsByID(deeds, claims)
}

// withoutTwinsByID drops a deed that names an id which no snapshot has, if another log tells of it by address.
func withoutTwinsByID(deeds []Deed, claims []Claim) []Deed {
	hasNoAddress := func(h *Holder) bool { return h != nil && len(h.Addresses) == 0 }
	if !slices.ContainsFunc(deeds, func(d Deed) bool { return hasNoAddress(d.Subject) || hasNoAddress(d.Member) }) {
		return deeds
	}
	known := map[string]bool{}
	for _, c := range claims {
		known[c.ID] = true
	}
	isBareID := func(h *Holder) bool { return hasNoAddress(h) && !known[h.ID] }
	fits := func(byID, other *Holder) bool {
		return byID == nil && other == nil ||
			byID != nil && other != nil &&
				(isBareID(byID) && other.ID == "" || byID == other || byID.ID != "" && byID.ID == other.ID)
	}
	kept := make([]Deed, 0, len(deeds))
	for _, d := range deeds {
		if isBareID(d.Subject) || isBareID(d.Member) {
			position := func(t time.Time) int {
				i, _ := slices.BinarySearchFunc(deeds, t, func(d Deed, t time.Time) int { return d.At.Compare(t) })
				return i
			}
			if slices.ContainsFunc(deeds[position(d.At.Add(-twinGap)):position(d.At.Add(twinGap))], func(o Deed) bool {
				return o.Kind == d.Kind && o.Actor == d.Actor && !isBareID(o.Subject) && !isBareID(o.Member) &&
					fits(d.Subject, o.Subject) && fits(d.Member, o.Member)
			}) {
				continue
			}
		}
		kept = append(kept, d)
	}
	return kept
}
