package history

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

const allowOutsiders = "allowExternalMembers"

// outsidersFilteredSince is when Google began to keep a nested group's outsiders out of a parent that allows none.
var outsidersFilteredSince = time.Date(2026, time.July, 1, 0, 0, 0, 0, time.UTC).UnixNano()

// note says what else a reader should know of a row, within the part of it that was asked about.
func (r *record) note(
	group, member *party, ways []way, roles []string, part interval, closed map[*party]intervals,
) string {
	var notes []string
	switch {
	case member.isGroup:
		notes = append(notes, "group")
	case member.kind == schema.TypeGroup:
		notes = append(notes, "a group whose members are not known")
	}
	if member.external {
		notes = append(notes, "outsider")
		if keeper := keptOutBy(group, ways, part, closed); keeper != nil {
			notes = append(notes, "kept out while "+keeper.email+" has "+allowOutsiders+" off")
		}
	}
	for _, s := range r.disabledStretches(member) {
		// Nothing says how long an account had been disabled when it was first seen so.
		if s.outer.from == always {
			s.outer.from = s.firstProof
		}
		if s.outer.overlaps(part) {
			notes = append(notes, describeDisabled(member, s))
		}
	}
	if len(roles) > 1 {
		notes = append(notes, "was "+strings.ToLower(strings.Join(roles[:len(roles)-1], ", then ")))
	}
	for _, w := range ways[1:] {
		other := "also direct"
		if len(w.via) > 0 {
			other = "also through " + w.via[len(w.via)-1].email
		}
		if !slices.Equal(w.via, ways[0].via) && !slices.Contains(notes, other) {
			notes = append(notes, other)
		}
	}
	if group.unsure || member.unsure {
		notes = append(notes, "the address changed hands about then")
	}
	return strings.Join(notes, "; ")
}

// keptOutBy returns a group that allowed no outsiders, if each of the ways in passes one.
func keptOutBy(group *party, ways []way, part interval, closed map[*party]intervals) (keeper *party) {
	for _, w := range slices.Backward(ways) {
		parents := append([]*party{group}, w.via...)[:len(w.via)]
		i := slices.IndexFunc(parents, func(p *party) bool { return closed[p].overlaps(part.clip(w.outer)) })
		if i < 0 {
			return nil
		}
		keeper = parents[i]
	}
	return keeper
}

// readClosed finds when each group allowed no outsiders.
func (r *record) readClosed(ctx context.Context, latest *archive.Snapshot) (map[*party]intervals, error) {
	closed := map[*party]intervals{}
	since := map[*party]moment{}
	for _, c := range r.settingChanges {
		group, at := r.parties[c.GroupID], cmp.Or(c.ChangedAt, &c.SnapshotTime).UnixNano()
		if c.OldValue == "false" {
			closed[group] = closed[group].union(interval{max(since[group], outsidersFilteredSince), at})
		}
		since[group] = at
	}
	for s, err := range archive.Rows[schema.Setting](ctx, latest, allowOutsiders) {
		if err != nil {
			return nil, err
		}
		if group := r.parties[s.GroupID]; s.Setting == allowOutsiders && s.Value == "false" {
			closed[group] = closed[group].union(interval{max(since[group], outsidersFilteredSince), never})
		}
	}
	return closed, nil
}

// closedToOutsiders reads the settings only if an outsider is in a group that is nested in one of those asked about.
func (r *record) closedToOutsiders(
	ctx context.Context, groups []*party, linksOf func(*party) []*link,
) (_ map[*party]intervals, err error) {
	span, collected := r.latest().Parts[archive.Settings]
	if collected && r.closed == nil && slices.ContainsFunc(below(groups, linksOf), func(nested *party) bool {
		return len(nested.memberships) > 0 && slices.ContainsFunc(linksOf(nested), func(l *link) bool {
			return l.member.external
		})
	}) {
		r.closed, err = r.readClosed(ctx, r.snapshots[max(0, r.index(span.Last))])
	}
	return r.closed, err
}

// below returns the groups, and all that were ever nested in them.
func below(groups []*party, linksOf func(*party) []*link) []*party {
	all, listed := slices.Clone(groups), map[*party]bool{}
	for _, group := range groups {
		listed[group] = true
	}
	for i := 0; i < len(all); i++ {
		for _, l := range linksOf(all[i]) {
			if l.member.isGroup && !listed[l.member] {
				all, listed[l.member] = append(all, l.member), true
			}
		}
	}
	return all
}

// gapsIn says why an answer about some groups may lack someone.
func (r *record) gapsIn(groups []*party, asked interval) (gaps []string) {
	var unread []string
	for _, group := range below(groups, func(group *party) []*link { return group.members }) {
		if r.blindOf(group).overlaps(asked.clip(interval{r.times[r.first], never})) {
			unread = append(unread, cmp.Or(group.email, group.id))
		}
	}
	const named = 3
	if len(unread) > named {
		unread = append(unread[:named], fmt.Sprintf("%d more", len(unread)-named))
	}
	if len(unread) > 0 {
		gaps = append(gaps, "For a part of this time the members of "+strings.Join(unread, ", ")+
			" were not read, so someone may be missing.")
	}
	if gap := r.logGap(asked); gap != "" {
		gaps = append(gaps, gap)
	}
	return gaps
}
