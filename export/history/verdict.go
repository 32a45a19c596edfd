package history

import (
	"fmt"
	"strings"
)

// The verdicts that an auditor signs. Each is a pure function that starts from unknown, and only evidence moves it.

// bounds are the earliest and the latest time of something. They are equal if it is exact.
type bounds struct{ earliest, latest moment }

func exactly(t moment) bounds { return bounds{t, t} }

func (b bounds) String() string {
	if b.earliest == always {
		return "before " + timeOf(b.latest).Format("2006-01-02 15:04 UTC")
	}
	return Between(*timeOf(b.earliest), *timeOf(b.latest)) + " UTC"
}

// leaverTimes are the times by which one leaving is judged.
type leaverTimes struct {
	left, deadline bounds
	// isBack is true if they came back. back is when, or never if they did not or that is not known.
	isBack bool
	back   moment
	// deleted is the time by which their account was deleted, or never.
	deleted moment
	// The record begins at begins, and has its first snapshot with members at first, and its last at last.
	begins, first, last moment
}

// judgeMembership gives a result only if it holds wherever within their bounds the true times lie.
func judgeMembership(s stretch, t leaverTimes) (Outcome, string) {
	var notes []string
	if s.outer.from > t.left.latest {
		notes = append(notes, "added "+bounds{s.outer.from, s.inner.from}.String()+", after leaving")
	}
	if s.outer.to != s.inner.to {
		notes = append(notes, "removed "+bounds{s.inner.to, s.outer.to}.String())
	}
	isCertainAfter := func(t moment) bool { return s.certain.overlaps(interval{t, never}) }
	lasts := s.outer.to == never
	result := Unknown
	switch {
	case s.outer.to <= t.deadline.earliest:
		result = OnTime
	case t.back <= t.deadline.earliest:
		result = OnTime
		notes = append(notes, "they were back within the time allowed")
	case t.isBack && (lasts || s.inner.to > t.back):
		// It belongs to their present job. It is a fault only if a snapshot shows that it outlasted the first.
		if t.back != never && s.certain.overlaps(interval{max(t.deadline.latest, t.first), t.back}) {
			result = Late
			notes = append(notes, "not removed before they came back")
		} else {
			notes = append(notes, "the record cannot say whether they were a member while they were away")
		}
	case lasts && !isCertainAfter(t.left.latest):
		notes = append(notes, "a member when last seen, which was before leaving")
	case lasts && !isCertainAfter(min(t.deadline.latest, t.last)):
		notes = append(notes, "a member when last seen, which was within the time allowed; the group has not been read since")
	case lasts:
		result = StillMember
		if !isCertainAfter(t.deadline.latest) && t.left.earliest == t.left.latest {
			notes = append(notes, "to be removed by "+exactly(t.deadline.latest).String())
		}
	case s.inner.to > t.deadline.latest:
		result = Late
	}
	return result, strings.Join(notes, "; ")
}

// judgeOtherGroups says whether the record proves that a leaver was in no group but those that it shows. unread
// names the groups whose members are not known for a time that matters. The note is about having been in none at all.
func judgeOtherGroups(t leaverTimes, unread []string) (Outcome, string) {
	switch {
	case t.deleted <= t.deadline.earliest:
		return OnTime, "the account was deleted in time, which ends every membership"
	case t.deadline.earliest < t.begins:
		return Unknown, "the record does not reach back to the leaving, so it may lack some of their groups"
	case t.deleted < t.first:
		return Unknown, "the account was deleted before the first snapshot, so not all its groups are known"
	case t.left.latest > t.last:
		return Unknown, "the last snapshot was taken before they left"
	case len(unread) > 0:
		return Unknown, "they may have been in " + someOf(unread) + ", whose members are not known for all that time"
	}
	return OnTime, "in no group"
}

// removalFacts is what the record shows of one member whom a review marks for removal from one group.
type removalFacts struct {
	neverNamed string // says which of the two names the record has never seen, if either

	isMember bool // at the snapshot
	// isFormerHolder means that the row which is there is that of an earlier holder of an address, not the present one.
	isFormerHolder bool
	hasEnded       bool // the record shows a direct membership, and its end

	otherPaths         []string // by which they surely have access at the snapshot
	mayHaveAnotherPath bool
	unread             []string // the group, and those nested in it, if they were not read whole
}

// judgeRemoval gives removed only if the record shows the membership, shows that it ended, and shows no other path in.
func judgeRemoval(f removalFacts) (kind, detail string) {
	switch {
	case f.neverNamed != "":
		return kindUnknown, f.neverNamed
	case f.isMember && f.isFormerHolder && f.hasEnded:
		return kindUnknown, "an address changed hands: one holder was removed, and another is still there. " +
			"Add the columns group_id and member_id"
	case f.isMember:
		return kindNotRemoved, ""
	case len(f.otherPaths) > 0:
		return kindStillHasAccess, strings.Join(f.otherPaths, "; ")
	case len(f.unread) > 0:
		return kindUnknown, "the members of " + someOf(f.unread) + " could not be read whole for this snapshot"
	case f.mayHaveAnotherPath:
		return kindUnknown, "they may have another way in: see groupsnap access"
	case !f.hasEnded:
		return kindUnknown, "not a member, but the record shows no such membership: check both addresses"
	}
	return kindRemoved, ""
}

func someOf(names []string) string { return firstOf(names, 3, ", ") }

func firstOf(names []string, shown int, separator string) string {
	if len(names) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], separator), len(names)-shown)
	}
	return strings.Join(names, separator)
}

// joinNotes joins the notes that are not empty.
func joinNotes(notes ...string) string {
	var kept []string
	for _, note := range notes {
		if note != "" {
			kept = append(kept, note)
		}
	}
	return strings.Join(kept, "; ")
}
