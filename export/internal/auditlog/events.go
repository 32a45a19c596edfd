package auditlog

import (
	"cmp"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/schema"
)

// InvitationLife is how long before an acceptance its invitation is looked for.
const InvitationLife = 30 * 24 * time.Hour

// Events collects parsed events, in any order. The zero Events is empty.
type Events struct {
	actions  []*Action
	isMerged bool // actions are in order of time, and merged as far as their keys allow
}

// Add takes in an event.
func (e *Events) Add(event *schema.Event) {
	if a := parse(event); a != nil {
		e.actions = append(e.actions, a)
		e.isMerged = false
	}
}

// IsInvitation reports whether an event can name the inviter of a much later addition.
func IsInvitation(event *schema.Event) bool { return kinds[event.Name] == Invited }

// Unresolved gives the actions so far, in order of time. They have keys and no identities.
func (e *Events) Unresolved() []*Action {
	if e.isMerged {
		return e.actions
	}
	slices.SortFunc(e.actions, func(a, b *Action) int {
		if byTime := a.At.Compare(b.At); byTime != 0 {
			return byTime
		}
		return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.logs, b.logs), cmp.Compare(a.SubjectKey, b.SubjectKey),
			cmp.Compare(a.MemberKey, b.MemberKey), cmp.Compare(a.Actor, b.Actor), cmp.Compare(a.Value, b.Value))
	})
	e.actions = mergeAcrossLogs(e.actions, func(a *Action) [2]string { return [2]string{a.SubjectKey, a.MemberKey} })
	e.actions = mergeRepeatedAddressChanges(e.actions)
	e.isMerged = true
	return e.actions
}

// AddressChanges lists the actions that gave an address or took one away, in order of time.
func (e *Events) AddressChanges() (addressChanges []identity.AddressChange) {
	for _, a := range e.Unresolved() {
		switch {
		case !identity.IsAddress(a.SubjectKey): // an id never changes hands
		case a.Kind == Created:
			addressChanges = append(addressChanges, identity.AddressChange{At: a.At, To: a.SubjectKey})
		case a.Kind == Deleted:
			addressChanges = append(addressChanges, identity.AddressChange{At: a.At, From: a.SubjectKey})
		case a.Kind == Renamed && a.Value != "":
			addressChanges = append(addressChanges, identity.AddressChange{At: a.At, From: a.SubjectKey, To: a.Value})
		}
	}
	return addressChanges
}

// Keys gives the addresses and ids that the events have for groups, and for members.
func (e *Events) Keys() (groups, members map[string]bool) {
	groups = map[string]bool{}
	members = map[string]bool{}
	for _, a := range e.actions {
		if !a.isAboutAccount {
			groups[a.SubjectKey] = true
		}
		if a.MemberKey != "" {
			members[a.MemberKey] = true
		}
	}
	return groups, members
}

// FirstUninvited gives the time of the first acceptance whose invitation is not among the events.
func (e *Events) FirstUninvited() (at time.Time, found bool) {
	invited := map[[2]string]bool{}
	for _, a := range e.Unresolved() {
		keys := [2]string{a.SubjectKey, a.MemberKey}
		if a.Kind == Invited {
			invited[keys] = true
		} else if a.isAcceptance && !invited[keys] {
			return a.At, true
		}
	}
	return time.Time{}, false
}
