package watch

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/compare"
	"github.com/groupsnap/groupsnap/export/internal/decide"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/schema"
)

const (
	// atOnce bounds the groups whose rows are in memory.
	atOnce = 32
	// maxAsks bounds the questions about members that one group's list lacks.
	maxAsks = 3
)

// Difference says which group differs, and sums up what Google gave for it.
type Difference struct {
	Group string `json:"group"`
	Seen  digest `json:"seen"`
}

// Look is one comparison of a List with the tenant.
type Look struct {
	*List
	Snapshot *archive.Snapshot
	Groups   *workspace.Client
	Members  bool              // whether they are collected
	Settings *workspace.Client // nil if they are not

	// Unread names each group that could not be read, and why. Unknown is no difference.
	Unread []string
}

// reading is what Google says of one group now. A part that was not read, or could not be, is nil.
type reading struct {
	*Watched
	group    *schema.Group
	gone     bool
	members  []schema.Member
	settings []schema.Setting
	err      error

	membersSum, settingsSum digest
}

// Run returns the first difference that it finds, or nil. It fails only if no group at all can be read.
func (l *Look) Run(ctx context.Context) (*Difference, error) {
	var failure error
	answered := len(l.List.Groups) == 0
	for watched := range slices.Chunk(l.List.Groups, atOnce) {
		readings := make([]reading, len(watched))
		var reads errgroup.Group
		for i := range readings {
			reads.Go(func() error { return readings[i].read(ctx, l, watched[i]) })
		}
		if err := cmp.Or(reads.Wait(), ctx.Err()); err != nil {
			return nil, err
		}
		for i := range readings {
			r := &readings[i]
			if answered = answered || r.group != nil || r.gone || r.members != nil; r.err != nil {
				l.Unread, failure = append(l.Unread, r.Group.Email+": "+r.err.Error()), r.err
			}
		}
		if found, err := l.compare(ctx, readings); found != nil || err != nil {
			return found, err
		}
	}
	// One group can have a fault of its own, which the snapshots report.
	if !answered && len(l.List.Groups) > 1 && slices.ContainsFunc(l.List.Groups, wasRead) {
		return nil, failure
	}
	return l.created(ctx)
}

func wasRead(w *Watched) bool { return w.Group.MembersState == schema.StateRead }

// read returns only an error that no other group would be spared.
func (r *reading) read(ctx context.Context, l *Look, w *Watched) error {
	r.Watched = w
	var groupErr, membersErr, settingsErr error
	var calls errgroup.Group
	if w.Sensitive || !l.Members {
		calls.Go(func() error { groupErr = r.readGroup(ctx, l); return nil })
	}
	if l.Members {
		calls.Go(func() error { membersErr = r.readMembers(ctx, l); return nil })
	}
	if l.Settings != nil && w.Group.SettingsState != schema.StateNone {
		calls.Go(func() error { settingsErr = r.readSettings(ctx, l); return nil })
	}
	_ = calls.Wait()
	if errors.Is(membersErr, workspace.ErrNotFound) && !w.Sensitive {
		groupErr = r.readGroup(ctx, l)
	}
	if r.err = cmp.Or(groupErr, membersErr, settingsErr); workspace.HitsEveryGroup(cmp.Or(groupErr, membersErr)) {
		return r.err
	}
	return nil
}

func (r *reading) readGroup(ctx context.Context, l *Look) (err error) {
	r.group, err = l.Groups.Group(ctx, r.Group.GroupID)
	r.gone = r.group == nil && err == nil
	return err
}

func (r *reading) readMembers(ctx context.Context, l *Look) error {
	members, err := l.Groups.Members(ctx, r.Group.GroupID)
	if err != nil {
		return err
	}
	r.members = make([]schema.Member, len(members))
	for i, member := range members {
		r.members[i] = member.Record()
	}
	r.members = compare.Sort(r.members)
	for i := range r.members {
		r.membersSum.addMember(&r.members[i])
	}
	return nil
}

func (r *reading) readSettings(ctx context.Context, l *Look) error {
	settings, err := l.Settings.Settings(ctx, r.Group.Email)
	if err != nil {
		return err
	}
	r.settings = settings.Records()
	for i := range r.settings {
		r.settingsSum.addSetting(&r.settings[i])
	}
	return nil
}

func (r *reading) difference() *Difference {
	seen := r.membersSum + r.settingsSum
	if r.group != nil {
		seen.add(r.group.Email, r.group.Name, r.group.Description)
	}
	return &Difference{r.Group.GroupID, seen}
}

// wasTried reports whether this very difference prompted the last snapshot, which then could not read the
// group. Another snapshot would fare no better, so the difference waits for the next regular one.
func (l *Look) wasTried(r *reading) bool {
	return l.Prompt != nil && *l.Prompt == *r.difference() &&
		slices.ContainsFunc(l.Snapshot.Problems, func(p archive.Problem) bool {
			return p.GroupID == r.Group.GroupID || p.GroupID == ""
		})
}

// compare reads the snapshot's own rows only for the groups whose digests differ.
func (l *Look) compare(ctx context.Context, readings []reading) (*Difference, error) {
	var ofMembers, ofSettings []*reading
	for i := range readings {
		r := &readings[i]
		if l.wasTried(r) {
			continue
		}
		if r.gone || r.group != nil && l.recordDiffers(r) ||
			r.members != nil && !r.Group.MembersState.Known() || r.settings != nil && !r.Group.SettingsState.Known() {
			return r.difference(), nil
		}
		if r.members != nil && r.membersSum != r.Members {
			ofMembers = append(ofMembers, r)
		}
		if r.settings != nil && r.settingsSum != r.Settings {
			ofSettings = append(ofSettings, r)
		}
	}
	members, err := rowsOf(ctx, l.Snapshot, ofMembers, func(m *schema.Member) string { return m.GroupID })
	if err != nil {
		return nil, err
	}
	for _, r := range ofMembers {
		if l.membersDiffer(ctx, r, members[r.Group.GroupID]) {
			return r.difference(), nil
		}
	}
	settings, err := rowsOf(ctx, l.Snapshot, ofSettings, func(s *schema.Setting) string { return s.GroupID })
	if err != nil {
		return nil, err
	}
	for _, r := range ofSettings {
		known := settings[r.Group.GroupID]
		if now := decide.KeepSettings(known, slices.Clip(r.settings), time.Time{}); !decide.SameSettings(&known, &now) {
			return r.difference(), nil
		}
	}
	return nil, nil
}

// recordDiffers takes a field that Google left out for unknown, and leaves it to the snapshots.
func (l *Look) recordDiffers(r *reading) bool {
	return slices.ContainsFunc(compare.Group(r.Group, *r.group, !l.Members), func(c schema.Change) bool {
		return c.Kind == schema.AliasAdded || c.Field == "aliases" || c.Kind == schema.GroupChanged && c.NewValue != ""
	})
}

// membersDiffer wants a second witness for a removal, since lists sometimes come back short.
func (l *Look) membersDiffer(ctx context.Context, r *reading, known []schema.Member) bool {
	differences := compare.Differences(known, compare.KeepKnown(known, r.members))
	if len(differences) == 0 {
		return false
	}
	if slices.ContainsFunc(differences, func(d compare.Difference) bool { return d.New != nil }) {
		return true
	}
	if r.group == nil && r.readGroup(ctx, l) == nil && r.gone ||
		r.group != nil && r.group.DirectMembersCount < r.Group.DirectMembersCount {
		return true
	}
	return slices.ContainsFunc(differences[:min(maxAsks, len(differences))], func(d compare.Difference) bool {
		member, err := l.Groups.Member(ctx, r.Group.GroupID, d.Old.Key())
		return member == nil && err == nil
	})
}

func rowsOf[T schema.Member | schema.Setting](
	ctx context.Context, s *archive.Snapshot, readings []*reading, groupOf func(*T) string,
) (map[string][]T, error) {
	rows := map[string][]T{}
	if len(readings) == 0 {
		return rows, nil
	}
	var ids []string
	for _, r := range readings {
		ids = append(ids, r.Group.GroupID)
	}
	return rows, eachRow(ctx, s, ids, func(row *T) { rows[groupOf(row)] = append(rows[groupOf(row)], *row) })
}

// created asks for each group that the policy names exactly, and the snapshot lacks.
func (l *Look) created(ctx context.Context) (*Difference, error) {
	for _, key := range l.Absent {
		group, err := l.Groups.Group(ctx, key)
		switch {
		case workspace.HitsEveryGroup(err), ctx.Err() != nil:
			return nil, cmp.Or(err, ctx.Err())
		case err != nil:
			l.Unread = append(l.Unread, key+": "+err.Error())
		// A group that prompted a snapshot, and is not in it, is not listed.
		case group != nil && l.inScope(group) &&
			(l.Prompt == nil || l.Prompt.Group != group.GroupID) &&
			!slices.ContainsFunc(l.List.Groups, func(w *Watched) bool { return w.Group.GroupID == group.GroupID }):
			return &Difference{Group: group.GroupID}, nil
		}
	}
	return nil, nil
}

func (l *Look) inScope(g *schema.Group) bool {
	return l.Snapshot.Domain == "" || l.Snapshot.Domain == schema.DomainOf(g.Email)
}
