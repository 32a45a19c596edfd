package history

import (
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/internal/nesting"
	"github.com/groupsnap/groupsnap/schema"
)

// note says what else a reader should know of a row. paths are those in the time asked about, the one shown first.
func (q *question) note(group *groupRecord, row joinedPaths, paths []path, roles []string) string {
	member := paths[0].last.member
	part := row.outer.clip(q.asked)
	var notes []string
	switch {
	case member.IsGroup:
		notes = append(notes, "group")
	case member.Type == schema.TypeGroup:
		notes = append(notes, "a group whose members are not known")
	}
	if member.External {
		notes = append(notes, "outsider")
		if keeper := q.keptOutBy(group, paths, part); keeper != nil {
			notes = append(notes, nesting.KeptOut(keeper.Email))
		}
	}
	for _, p := range row.paths {
		if inviter := p.last.inviterAt(row.inner.from); inviter != "" {
			notes = append(notes, "invited by "+inviter)
			break
		}
	}
	disabled := q.disabledTimesOf(member)
	for _, s := range disabled.stretches {
		// Nothing says how long an account had been disabled when it was first seen so.
		if s.outer.from == always {
			s.outer.from = s.firstProof
		}
		if s.outer.overlaps(part) {
			notes = append(notes, disabled.describe(s))
		}
	}
	if len(roles) > 1 {
		notes = append(notes, "was "+strings.ToLower(strings.Join(roles[:len(roles)-1], ", then ")))
	}
	for _, p := range paths[1:] {
		other := "also direct"
		if len(p.via) > 0 {
			other = "also through " + p.via[len(p.via)-1].Email
		}
		if !slices.Equal(p.via, paths[0].via) && !slices.Contains(notes, other) {
			notes = append(notes, other)
		}
	}
	if group.Unsure || member.Unsure {
		notes = append(notes, "the address changed hands about then")
	}
	return strings.Join(notes, "; ")
}

// gaps says why the answer may lack someone.
func (q *question) gaps() (gaps []string) {
	var unread []string
	for group := range q.below(q.groups...) {
		if q.unreadTimesOf(group).overlaps(q.asked.clip(interval{q.times[q.first], never})) {
			unread = append(unread, group.String())
		}
	}
	if len(unread) > 0 {
		gaps = append(gaps, "For a part of this time the members of "+someOf(unread)+
			" were not read, so someone may be missing.")
	}
	if gap := q.logGap(q.asked); gap != "" {
		gaps = append(gaps, gap)
	}
	return gaps
}
