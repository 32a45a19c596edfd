package auditlog

import (
	"time"

	"github.com/groupsnap/groupsnap/export/internal/identity"
)

// Kind says what an action did. Actions of one moment are taken in this order.
type Kind int8

// The kinds of action.
const (
	Deleted       Kind = iota + 1 // a group or an account
	Renamed                       // a group or an account; Value is the new address
	Created                       // a group
	Edited                        // a group's name or description, as Field says
	Configured                    // a setting; Field is its folded name
	StatusChanged                 // an account; Value is the status that its memberships get
	Invited
	Added // Value is the role
	RoleChanged
	Banned // removed, if they were a member at all
	Removed
)

// Action is one thing that somebody did, in the same terms for all three logs.
type Action struct {
	Kind Kind
	At   time.Time // when the first log stamped it
	// Actor is empty if the log names nobody, or several. App is that through which they acted.
	Actor, App string
	// Subject is the group or account that was acted on. Member is nil unless the action is about a membership.
	Subject, Member *identity.Identity
	// Value and OldValue are in the Directory's terms, and empty if the log does not give them so.
	Field, Value, OldValue string
	// InvitedBy is set for an addition that accepted an invitation.
	InvitedBy string
	// SubjectKey and MemberKey are the addresses or ids that the event gives.
	SubjectKey, MemberKey string

	lastAt         time.Time // when the last log stamped it
	logs           logSet
	isAboutAccount bool
	isAcceptance   bool
	// isDemotion is true if the event only takes a role away, so that Value is a guess at what is left.
	isDemotion bool
}

// ends reports whether no membership outlasts the action.
func (a *Action) ends() bool { return a.Kind == Removed || a.Kind == Banned || a.Kind == Deleted }

// wasStampedAt reports whether one of the logs may have given the action this time.
func (a *Action) wasStampedAt(t time.Time) bool { return !t.Before(a.At) && !t.After(a.lastAt) }

type logSet uint8

var logBits = map[string]logSet{"admin": 1, "groups": 2, "groups_enterprise": 4}
