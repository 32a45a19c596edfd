package capture

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/compare"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/schema"
)

// settingsWeight lets some 4,000 groups' settings wait for their turn.
const settingsWeight = aheadBudget / 4000

// settingPart records the settings of each group.
type settingPart struct {
	*run
	past    *past[schema.Setting]
	answers *ahead[workspace.Settings]
	out     *draft.Writer[schema.Setting]
}

func startSettings(ctx context.Context, r *run) (*settingPart, error) {
	past, err := openPast(ctx, r, archive.Settings, func(s *schema.Setting) string { return s.GroupID })
	if err != nil {
		return nil, err
	}
	tasks, err := stalestFirst(ctx, r.plan, past.snapshot)
	if err != nil {
		past.close()
		return nil, err
	}
	answers := readAhead(r.reading, tasks, func(ctx context.Context, i int) (workspace.Settings, error) {
		return r.Workspace.Settings(ctx, r.plan[i].Email)
	})
	return &settingPart{r, past, answers, draft.NewWriter[schema.Setting](ctx, r.Draft)}, nil
}

// stalestFirst orders the reads so that, if the daily quota runs out, every group still gets its turn.
func stalestFirst(ctx context.Context, plan []schema.Group, last *archive.Snapshot) ([]task, error) {
	readAt, newest := make([]time.Time, len(plan)), time.Time{}
	stored := groupCursor(ctx, last)
	defer stored.stop()
	var tasks []task
	for i := range plan {
		if old := takeGroup(stored, plan[i].GroupID); old != nil && old.SettingsReadAt != nil {
			readAt[i] = *old.SettingsReadAt
		}
		if plan[i].SettingsState != schema.StateRead {
			tasks, newest = append(tasks, task{index: i}), later(newest, readAt[i])
		}
	}
	slices.SortStableFunc(tasks, func(a, b task) int { return readAt[a.index].Compare(readAt[b.index]) })
	for i := range tasks {
		if readAt[tasks[i].index].Equal(newest) {
			tasks[i].weight = settingsWeight
		}
	}
	return tasks, stored.finish()
}

// record writes a group's settings, fills in its row and returns the changes.
func (p *settingPart) record(index int, group *schema.Group, groupGone bool) ([]schema.Change, error) {
	base, old, err := p.past.take(group.GroupID)
	if err != nil {
		return nil, err
	}
	var rows []schema.Setting
	if group.SettingsState == schema.StateRead {
		rows = p.past.saved.take(group.GroupID)
	} else {
		var settings workspace.Settings
		settings, err = p.answers.take(index)
		rows = settings.Records()
	}
	known := base != nil && base.SettingsState.Known() && base.SettingsReadAt != nil
	var changes []schema.Change
	switch {
	case groupGone:
		return nil, nil
	case err == nil:
		group.SettingsState, group.SettingsReadAt = schema.StateRead, &p.Draft.StartedAt
		if known {
			changes = compare.Settings(*group, old, rows, *base.SettingsReadAt)
		}
	case errors.Is(err, workspace.ErrNoSettings):
		group.SettingsState, group.SettingsReadAt = schema.StateNone, nil
	default:
		p.failed(archive.Settings, group, err)
		if group.SettingsState, group.SettingsReadAt = schema.StateUnknown, nil; known && !p.stopped {
			rows, group.SettingsState, group.SettingsReadAt = old, schema.StateCarried, base.SettingsReadAt
		}
	}
	for i := range rows {
		rows[i].Stamp, rows[i].GroupID, rows[i].GroupEmail = p.Draft.Stamp(), group.GroupID, group.Email
	}
	return changes, p.out.Write(rows...)
}
