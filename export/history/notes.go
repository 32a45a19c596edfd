package history

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/identity"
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

// keptOutBy returns a group that allowed no outsiders, if each of the paths in passes one.
func (q *question) keptOutBy(group *groupRecord, paths []path, part interval) (keeper *groupRecord) {
	for _, p := range slices.Backward(paths) {
		parents := append([]*groupRecord{group}, p.via...)[:len(p.via)]
		i := slices.IndexFunc(parents, func(parent *groupRecord) bool {
			return q.closed[parent.Identity].overlaps(part.clip(p.outer))
		})
		if i < 0 {
			return nil
		}
		keeper = parents[i]
	}
	return keeper
}

// readClosed finds when each group allowed no outsiders. It reads the settings only if that can bear on the answer.
func (q *question) readClosed(ctx context.Context) error {
	span, collected := q.latest().Parts[archive.Settings]
	if !collected || q.closed != nil || q.direct || !q.hasNestedOutsider() {
		return nil
	}
	closed := map[*identity.Identity]intervals{}
	since := map[*identity.Identity]moment{}
	closeUntil := func(group *identity.Identity, until moment) {
		closed[group] = closed[group].union(interval{max(since[group], nesting.ClosingBegan.UnixNano()), until})
	}
	for _, c := range q.settingChanges {
		group := q.directory.Of(c.GroupID, c.GroupEmail, c.SnapshotTime)
		at := cmp.Or(c.ChangedAt, &c.SnapshotTime).UnixNano()
		if c.OldValue == "false" {
			closeUntil(group, at)
		}
		since[group] = at
	}
	settings := archive.Rows[schema.Setting](ctx, q.snapshots[max(0, q.position(span.Last))], nesting.AllowOutsiders)
	err := visit(settings, func(s *schema.Setting) {
		if s.Setting == nesting.AllowOutsiders && s.Value == "false" {
			closeUntil(q.directory.Of(s.GroupID, s.GroupEmail, s.SnapshotTime), never)
		}
	})
	if err == nil {
		q.closed = closed
	}
	return err
}

func (q *question) hasNestedOutsider() bool {
	isOutsider := func(who *identity.Identity) bool { return who.External }
	if q.people != nil && !slices.ContainsFunc(q.people, isOutsider) {
		return false
	}
	return slices.ContainsFunc(q.below(q.groups...), func(group *groupRecord) bool {
		return len(q.groupsOf[group.Number]) > 0 && slices.ContainsFunc(group.members, isOutsider)
	})
}

// below returns the groups, and all that were ever nested in them.
func (r *record) below(groups ...*groupRecord) []*groupRecord {
	all := slices.Clone(groups)
	isListed := map[*identity.Identity]bool{}
	for _, group := range groups {
		isListed[group.Identity] = true
	}
	for i := 0; i < len(all); i++ {
		for _, member := range all[i].members {
			if member.IsGroup && !isListed[member] {
				isListed[member] = true
				all = append(all, r.byGroup[member])
			}
		}
	}
	return all
}

// above returns the groups, and all that they were ever nested in.
func (r *record) above(groups ...*groupRecord) []*groupRecord {
	all := slices.Clone(groups)
	isListed := setOf(groups)
	for i := 0; i < len(all); i++ {
		for _, parent := range r.groupsOf[all[i].Number] {
			if !isListed[parent] {
				isListed[parent] = true
				all = append(all, parent)
			}
		}
	}
	return all
}

// gaps says why the answer may lack someone.
func (q *question) gaps() (gaps []string) {
	var unread []string
	for _, group := range q.below(q.groups...) {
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
