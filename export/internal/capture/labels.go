package capture

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/compare"
	"github.com/groupsnap/groupsnap/export/internal/gather"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/schema"
)

var errNoLabels = errors.New("Cloud Identity gives no labels for the group. Any that were known are kept")

// recordLabels fills in each group's labels, dynamic query and creation time.
func recordLabels(ctx context.Context, job Job, t *tenant, rec *recorder) error {
	last, err := job.Previous.LastWith(ctx, archive.Labels)
	if err != nil {
		return err
	}
	listed := map[string]*workspace.Labels{}
	failure := job.Workspace.Labels(job.reading, job.Draft.Customer, func(l *workspace.Labels) {
		listed[l.ID] = l
		listed[l.Email] = l
	})
	if failure != nil {
		rec.addProblem(archive.Labels, nil, failure)
	}
	stored := groupCursor(ctx, last)
	defer stored.stop()
	var doubts []*gather.Doubt[workspace.Labels]
	var doubted []*schema.Group // the group of each doubt
	for i := range t.groups {
		group := &t.groups[i]
		old := cmp.Or(takeGroup(stored, group.GroupID), &schema.Group{})
		known := &workspace.Labels{Words: old.Labels, DynamicQuery: old.DynamicQuery, CreatedAt: old.CreatedAt}
		setLabels(group, known)
		group.LabelsReadAt = old.LabelsReadAt
		answer := wholeLabels(known, cmp.Or(listed[group.GroupID], listed[group.Email]))
		switch {
		case failure != nil:
		case answer != nil && (old.LabelsReadAt == nil || sameLabels(known, answer)):
			setLabels(group, answer)
			group.LabelsReadAt = &job.Draft.StartedAt
		default:
			id := cmp.Or(answer, &workspace.Labels{ID: group.GroupID}).ID
			doubts = append(doubts, &gather.Doubt[workspace.Labels]{
				Key: id, Known: known, Readings: []*workspace.Labels{answer}, Same: sameLabels,
			})
			doubted = append(doubted, group)
		}
	}
	gather.SettleSome(job.reading, doubts,
		func(ctx context.Context, d *gather.Doubt[workspace.Labels]) (*workspace.Labels, error) {
			answer, err := job.Workspace.GroupLabels(ctx, d.Key)
			return wholeLabels(d.Known, answer), err
		})
	var changes []schema.Change
	for i, d := range doubts {
		group := doubted[i]
		before := *group
		if d.Err != nil || d.Value == nil {
			rec.addProblem(archive.Labels, group, cmp.Or(d.Err, errNoLabels))
			continue
		}
		setLabels(group, d.Value)
		group.LabelsReadAt = &job.Draft.StartedAt
		if before.LabelsReadAt != nil {
			changes = append(changes, compare.Labels(before, *group, *before.LabelsReadAt)...)
		}
	}
	if err := stored.finish(); err != nil {
		return err
	}
	return rec.addChanges(changes)
}

// wholeLabels fills in what an answer leaves out. Every group has a label, so one with none is no answer.
func wholeLabels(known, answer *workspace.Labels) *workspace.Labels {
	if answer == nil || len(answer.Words) == 0 {
		return nil
	}
	answer.CreatedAt = cmp.Or(answer.CreatedAt, known.CreatedAt)
	if slices.Contains(answer.Words, "dynamic") {
		answer.DynamicQuery = cmp.Or(answer.DynamicQuery, known.DynamicQuery)
	}
	return answer
}

func sameLabels(a, b *workspace.Labels) bool {
	return slices.Equal(a.Words, b.Words) && a.DynamicQuery == b.DynamicQuery
}

func setLabels(group *schema.Group, l *workspace.Labels) {
	group.Labels = append([]string{}, l.Words...)
	group.DynamicQuery = l.DynamicQuery
	group.CreatedAt = l.CreatedAt
}

func probeLabels(ctx context.Context, google *workspace.Client, options ProbeOptions) error {
	return google.ProbeLabels(ctx, options.Customer)
}
