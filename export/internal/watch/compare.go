package watch

import (
	"cmp"
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/compare"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/internal/stream"
	"github.com/groupsnap/groupsnap/schema"
)

const (
	// atOnce bounds the groups whose rows are in memory.
	atOnce = 32
	// mostDifferences bounds those that are remembered of one group. The worst are kept.
	mostDifferences = 200
)

// lookResult is all that one look saw.
type lookResult struct {
	differences []difference
	unread      []unreadGroup
	answered    int // how many groups could be read
}

// unreadGroup is a group that is not known to be the same. If it may not exist, its id is what stands for it.
type unreadGroup struct {
	id, address string
	cause       error
	parts       []archive.Part // never empty in a look
	isAccepted  bool
}

func (u unreadGroup) String() string { return u.address + ": " + u.cause.Error() }

// compareWithGoogle compares a snapshot's list with the tenant.
func compareWithGoogle(ctx context.Context, google Google, s *archive.Snapshot, l *watchList) (*lookResult, error) {
	seen := &lookResult{}
	for groups := range slices.Chunk(l.Groups, atOnce) {
		readings := make([]*reading, len(groups))
		var reads errgroup.Group
		for i, group := range groups {
			readings[i] = &reading{watched: group, google: google}
			reads.Go(func() error { return readings[i].read(ctx) })
		}
		if err := reads.Wait(); err != nil {
			return nil, err
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if err := confirmAll(ctx, s, readings); err != nil {
			return nil, err
		}
		for _, r := range readings {
			seen.add(r, s.InternalDomains)
		}
	}
	err := seen.addCreated(ctx, google.Groups, s, l)
	return seen, err
}

// confirmAll reads the snapshot's own rows only for the groups whose checksums differ.
func confirmAll(ctx context.Context, s *archive.Snapshot, readings []*reading) error {
	var ofMembers, ofSettings []string
	for _, r := range readings {
		if r.membersDiffer {
			ofMembers = append(ofMembers, r.Group.GroupID)
		}
		if r.settingsDiffer {
			ofSettings = append(ofSettings, r.Group.GroupID)
		}
	}
	members, err := rowsOf(ctx, s, ofMembers, func(m *schema.Member) string { return m.GroupID })
	if err != nil {
		return err
	}
	settings, err := rowsOf(ctx, s, ofSettings, func(s *schema.Setting) string { return s.GroupID })
	if err != nil {
		return err
	}
	var confirms errgroup.Group
	for _, r := range readings {
		confirms.Go(func() error {
			r.confirm(ctx, members[r.Group.GroupID], settings[r.Group.GroupID])
			return ctx.Err()
		})
	}
	return confirms.Wait()
}

func rowsOf[T schema.Record](
	ctx context.Context, s *archive.Snapshot, ids []string, groupOf func(*T) string,
) (map[string][]T, error) {
	rows := map[string][]T{}
	if len(ids) == 0 {
		return rows, nil
	}
	err := stream.Visit(archive.Rows[T](ctx, s, ids...), func(row *T) {
		id := groupOf(row)
		rows[id] = append(rows[id], *row)
	})
	return rows, err
}

func (seen *lookResult) add(r *reading, inside []string) {
	if r.wasAnswered() {
		seen.answered++
	}
	cause := r.problem()
	if cause != nil && !r.isGone() {
		seen.unread = append(seen.unread, unreadGroup{
			id: r.Group.GroupID, address: r.Group.Email, cause: cause, parts: r.unreadParts(),
		})
	}
	for i := range r.differences {
		c := &r.differences[i].Change
		c.MemberExternal = c.MemberEmail != "" && !slices.Contains(inside, schema.DomainOf(c.MemberEmail))
	}
	slices.SortStableFunc(r.differences, func(a, b difference) int { return urgencyOf(b.Change) - urgencyOf(a.Change) })
	seen.differences = append(seen.differences, r.differences[:min(len(r.differences), mostDifferences)]...)
}

// addCreated asks for each group that the policy names exactly, and the snapshot lacks.
func (seen *lookResult) addCreated(ctx context.Context, google *workspace.Client, head *archive.Snapshot, l *watchList) error {
	for _, name := range l.Absent {
		group, err := google.Group(ctx, name)
		switch {
		case workspace.HitsEveryGroup(err), ctx.Err() != nil:
			return cmp.Or(err, ctx.Err())
		case err != nil:
			seen.unread = append(seen.unread, unreadGroup{id: name, address: name, cause: err, parts: []archive.Part{archive.Groups}})
		case group != nil && isInScope(group, head.Domain) && l.Reasons[group.GroupID] == "":
			seen.answered++
			seen.differences = append(seen.differences, difference{Change: compare.Created(*group, head.StartedAt), IsBaseline: true})
		}
	}
	return nil
}

func isInScope(g *schema.Group, domain string) bool {
	return domain == "" || domain == schema.DomainOf(g.Email)
}
