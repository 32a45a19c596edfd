package watch

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/compare"
	"github.com/groupsnap/groupsnap/export/internal/decide"
	"github.com/groupsnap/groupsnap/export/internal/gather"
	"github.com/groupsnap/groupsnap/schema"
)

// difference is a change that a look has confirmed, as a snapshot would record it.
type difference struct {
	Change schema.Change `json:"change"`
	// IsBaseline is true if a snapshot may take it in without recording a change, as when a group is first read.
	IsBaseline bool `json:"is_baseline"`
}

func (r *reading) note(change schema.Change, isBaseline bool) {
	change.GroupID = r.Group.GroupID
	change.GroupEmail = cmp.Or(change.GroupEmail, r.Group.Email)
	r.differences = append(r.differences, difference{Change: change, IsBaseline: isBaseline})
}

// confirm puts what seems to differ to the same witnesses as a snapshot does. It takes the snapshot's rows.
func (r *reading) confirm(ctx context.Context, members []schema.Member, settings []schema.Setting) {
	if r.hasGroup {
		r.confirmGroup(ctx)
	}
	if r.isGone() {
		return
	}
	if r.membersDiffer {
		r.confirmMembers(ctx, members)
	}
	// Settings are asked for by address, which may now be another group's.
	if r.settingsDiffer && r.hasGroup && r.group.Email == r.Group.Email {
		r.confirmSettings(ctx, settings)
	}
}

// recordChanges leaves out what groups.get may merely omit, since the snapshot's row is from the listing.
func (r *reading) recordChanges(before, now *schema.Group) []schema.Change {
	withCount := r.google.Members == nil
	return slices.DeleteFunc(compare.Group(*before, *now, withCount), func(c schema.Change) bool {
		mayBeOmitted := c.NewValue == "" && c.Field != "aliases" && c.Field != "description"
		return mayBeOmitted || history.IsClutter(c)
	})
}

func (r *reading) confirmGroup(ctx context.Context) {
	d := gather.Doubt[schema.Group]{
		Known: &r.Group, Readings: []*schema.Group{r.group},
		Same: func(a, b *schema.Group) bool { return len(r.recordChanges(a, b)) == 0 },
	}
	r.groupDoubt = d.Settle(ctx, func(ctx context.Context, _ *gather.Doubt[schema.Group]) (*schema.Group, error) {
		return r.google.Groups.Group(ctx, r.Group.GroupID)
	})
	r.group = d.Value
	if r.group == nil {
		r.note(compare.Deleted(r.Group), false)
		return
	}
	for _, change := range r.recordChanges(&r.Group, r.group) {
		r.note(change, false)
	}
}

func (r *reading) confirmMembers(ctx context.Context, rows []schema.Member) {
	if !r.Group.MembersState.Known() {
		r.note(schema.Change{Field: "members"}, true)
		return
	}
	known := decide.KnownOf(&r.Group, rows)
	first := decide.Reading{Count: cmp.Or(r.group, &r.Group).DirectMembersCount, StaleCount: !r.hasGroup}
	verdict, _ := gather.Members(ctx, r.google.Members, r.Group.GroupID, known, first, *r.members, nil)
	if errors.Is(verdict.Problem, decide.ErrListedButGone) {
		r.note(compare.Deleted(r.Group), false)
		return
	}
	r.membersDoubt = verdict.Problem
	if verdict.State != "" {
		for _, change := range compare.Members(r.Group, rows, verdict.Rows, r.Group.ReadAt) {
			r.note(change, r.Group.MembersReadAt == nil)
		}
	}
}

func (r *reading) confirmSettings(ctx context.Context, known []schema.Setting) {
	if !r.Group.SettingsState.Known() {
		r.note(schema.Change{Field: "settings"}, true)
		return
	}
	settings, err := gather.Settings(ctx, r.google.Settings, r.Group.Email, known, time.Time{}, r.settings)
	r.settingsDoubt = err
	for _, change := range compare.Settings(r.Group, known, settings, time.Time{}) {
		r.note(change, change.OldValue == "" || change.NewValue == "") // Google adds and withdraws settings
	}
}
