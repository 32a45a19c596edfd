package actors

import (
	"encoding/json"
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

// Deeds reads a whole log, in order of time. aliases gives the ids that other addresses of groups stand for.
func Deeds(events []schema.Event, claims []Claim, aliases map[string]string) []Deed {
	acts, details := parseActs(events), detailsOf(events)
	registry := newRegistry(acts, claims, aliases)
	var deeds []Deed
	var about [][2]*lineage
	for _, a := range acts {
		subject, member := registry.follow(a)
		if kind := deedKinds[a.verb]; kind != 0 {
			more := details[detailKey{a.at.UnixNano(), pair{a.subject, a.member}}]
			if kind == Removed && more.isBan {
				kind = Banned
			} else if kind == Deleted && more.isUser {
				kind = UserDeleted
			}
			deeds = append(deeds, Deed{Kind: kind, At: a.at, Actor: a.actor, Value: a.value, OldRole: more.oldRole})
			about = append(about, [2]*lineage{subject, member})
		}
	}
	registry.finish()
	for i := range deeds {
		deeds[i].Subject, deeds[i].Member = about[i][0].holderAt(deeds[i].At), about[i][1].holderAt(deeds[i].At)
	}
	return withoutTwinsByID(deeds, claims)
}

type detailKey struct {
	at int64
	pair
}

// detail is what naming an actor does not need to know of an event.
type detail struct {
	oldRole string
	isBan   bool
	isUser  bool
}

func detailsOf(events []schema.Event) map[detailKey]detail {
	details := map[detailKey]detail{}
	for i := range events {
		e := &events[i]
		key := detailKey{e.EventTime.UnixNano(), pair{e.GroupKey, e.MemberKey}}
		var p map[string]string
		if strings.HasPrefix(e.Name, "ban_") {
			details[key] = detail{isBan: true}
		} else if e.Name == "DELETE_USER" {
			details[detailKey{key.at, pair{subject: e.MemberKey}}] = detail{isUser: true}
		} else if e.Name == "UPDATE_GROUP_MEMBER" && json.Unmarshal([]byte(e.Parameters), &p) == nil {
			details[key] = detail{oldRole: strings.ToUpper(p["OLD_VALUE"])}
		}
	}
	return details
}

// withoutTwinsByID drops a deed that names an id which no snapshot has, if another log tells of it by address.
func withoutTwinsByID(deeds []Deed, claims []Claim) []Deed {
	known := map[string]bool{}
	for _, c := range claims {
		known[c.ID] = true
	}
	isBareID := func(h *Holder) bool { return h != nil && len(h.Addresses) == 0 && !known[h.ID] }
	fits := func(byID, other *Holder) bool {
		return byID == nil && other == nil ||
			byID != nil && other != nil && (isBareID(byID) && other.ID == "" || byID == other || byID.ID != "" && byID.ID == other.ID)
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
