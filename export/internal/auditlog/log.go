package auditlog

import (
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/identity"
)

// Log is the actions, with their names resolved to identities. Its lists are in order of time, and must not be changed.
type Log struct {
	memberships  []membership // in order of their first action
	ofMembership map[membership][]*Action
	ofSubject    map[*identity.Identity][]*Action
	actors       map[string]bool
}

type membership struct{ group, member *identity.Identity }

// Resolve gives the log. The directory must have been given the address changes, and the events must not be used afterwards.
func (e *Events) Resolve(directory *identity.Directory) *Log {
	actions := e.Unresolved()
	e.actions = nil
	resolve(actions, directory)
	actions = mergeAcrossLogs(actions, func(a *Action) membership { return membership{a.Subject, a.Member} })
	l := &Log{
		ofMembership: map[membership][]*Action{}, ofSubject: map[*identity.Identity][]*Action{},
		actors: map[string]bool{},
	}
	invitations := map[membership]*Action{}
	for _, a := range mergeBareIDs(actions) {
		l.actors[a.Actor] = true
		key := membership{a.Subject, a.Member}
		switch {
		case a.Member == nil:
			l.ofSubject[a.Subject] = appendOnce(l.ofSubject[a.Subject], a)
			continue
		case a.Kind == Invited:
			invitations[key] = a
			continue
		case a.isAcceptance && invitations[key] != nil && a.At.Sub(invitations[key].At) <= InvitationLife:
			a.InvitedBy = invitations[key].Actor
		}
		if l.ofMembership[key] == nil {
			l.memberships = append(l.memberships, key)
		}
		l.ofMembership[key] = appendOnce(l.ofMembership[key], a)
	}
	for key, actions := range l.ofMembership {
		l.ofMembership[key] = settleDemotions(actions)
	}
	return l
}

func resolve(actions []*Action, directory *identity.Directory) {
	// A deletion can log the removals that it makes just after itself, when the address is free already.
	justDeleted := map[string]time.Time{}
	for _, a := range actions {
		timeOf := func(key string) time.Time {
			if deleted, was := justDeleted[key]; was && a.Kind == Removed && a.At.Sub(deleted) <= stampGap {
				return deleted
			}
			if a.Kind == Created {
				return a.At.Add(time.Nanosecond) // its last holder can have been deleted in the same moment
			}
			return a.At
		}
		if a.isAboutAccount {
			a.Subject = directory.Member(a.SubjectKey, timeOf(a.SubjectKey))
		} else {
			a.Subject = directory.Group(a.SubjectKey, timeOf(a.SubjectKey))
		}
		if a.MemberKey != "" {
			a.Member = directory.Member(a.MemberKey, timeOf(a.MemberKey))
		}
		switch a.Kind {
		case Deleted:
			justDeleted[a.SubjectKey] = a.At
		case Created, Renamed, Added:
			delete(justDeleted, a.SubjectKey)
			delete(justDeleted, a.MemberKey)
			delete(justDeleted, a.Value)
		default:
		}
	}
}

// Memberships yields each group and member that some action names together.
func (l *Log) Memberships() iter.Seq2[*identity.Identity, *identity.Identity] {
	return func(yield func(group, member *identity.Identity) bool) {
		for _, m := range l.memberships {
			if !yield(m.group, m.member) {
				return
			}
		}
	}
}

// About gives the actions on a group or an account itself.
func (l *Log) About(who *identity.Identity) []*Action { return l.ofSubject[who] }

// Membership gives the actions that bear on one member of one group: additions, removals and changes
// of role, and the creation and deletion of either, which end a membership with no event of its own.
func (l *Log) Membership(group, member *identity.Identity) []*Action {
	own := l.ofMembership[membership{group, member}]
	actions := slices.Clip(own)
	for _, who := range []*identity.Identity{group, member} {
		for _, a := range l.ofSubject[who] {
			if a.Kind == Created || a.Kind == Deleted {
				actions = append(actions, a)
			}
		}
	}
	if len(actions) > len(own) {
		slices.SortStableFunc(actions, func(a, b *Action) int { return a.At.Compare(b.At) })
	}
	// A deletion or a ban that logs its own removal is that removal.
	for i := len(actions) - 2; i >= 0; i-- {
		a := actions[i]
		next := actions[i+1]
		if a.ends() && a.Kind != Removed && next.Kind == Removed && a.isJustBefore(next) {
			actions = slices.Concat(actions[:i], actions[i+1:])
		}
	}
	return actions
}

// Actors lists everyone who is named as having done something, as the log writes them.
func (l *Log) Actors() []string { return slices.Sorted(maps.Keys(l.actors)) }
