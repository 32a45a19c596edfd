package capture

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/googleapis/gax-go/v2"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/compare"
	"github.com/groupsnap/groupsnap/export/internal/decide"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/internal/gather"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/schema"
)

// settingsWeight lets some 4,000 groups' settings wait for their turn.
const settingsWeight = gather.Budget / 4000

// settingPart records the settings of each group.
type settingPart struct {
	Job
	*storedPart[schema.Setting]
	rec     *recorder
	answers *gather.Ahead[workspace.Settings]
	rollout decide.Rollout
	out     *draft.Writer[schema.Setting]
}

func startSettings(ctx context.Context, job Job, t *tenant, rec *recorder) error {
	stored, err := openStoredPart(ctx, job, archive.Settings, func(s *schema.Setting) string { return s.GroupID })
	if err != nil {
		return err
	}
	p := &settingPart{Job: job, storedPart: stored, rec: rec, out: draft.NewWriter[schema.Setting](ctx, job.Draft)}
	t.parts = append(t.parts, p)
	tasks, err := stalestFirst(ctx, t.groups, stored.snapshot)
	if err != nil {
		return err
	}
	p.answers = gather.ReadAhead(job.reading, tasks, func(ctx context.Context, i int) (workspace.Settings, error) {
		return job.Workspace.Settings(ctx, t.groups[i].Email)
	})
	return nil
}

// stalestFirst orders the reads so that, if the daily quota runs out, every group still gets its turn.
func stalestFirst(ctx context.Context, groups []schema.Group, last *archive.Snapshot) ([]gather.Task, error) {
	readAt := make([]time.Time, len(groups))
	var newest time.Time
	stored := groupCursor(ctx, last)
	defer stored.stop()
	var tasks []gather.Task
	for i := range groups {
		old := takeGroup(stored, groups[i].GroupID)
		if old != nil && old.SettingsReadAt != nil {
			readAt[i] = *old.SettingsReadAt
		}
		if groups[i].SettingsState != schema.StateRead {
			tasks = append(tasks, gather.Task{Index: i})
			newest = later(newest, readAt[i])
		}
	}
	slices.SortStableFunc(tasks, func(a, b gather.Task) int { return readAt[a.Index].Compare(readAt[b.Index]) })
	for i := range tasks {
		if readAt[tasks[i].Index].Equal(newest) {
			tasks[i].Weight = settingsWeight
		}
	}
	return tasks, stored.finish()
}

func (p *settingPart) begin(e *entry) (step, error) {
	base, old, rows, err := p.take(e)
	e.rows += len(old)
	var readAt *time.Time // of the known settings; nil if there are none
	if base != nil && base.SettingsState.Known() {
		readAt = base.SettingsReadAt
	}
	unread := e.now != nil && e.now.SettingsState != schema.StateRead
	var failure error
	return step{
		gather: func() {
			if unread {
				rows, failure = p.gather(e, old, readAt)
			}
		},
		write: func(context.Context) error {
			if e.now == nil {
				return nil
			}
			return p.write(e, old, rows, readAt, failure)
		},
	}, err
}

func (p *settingPart) gather(e *entry, old []schema.Setting, readAt *time.Time) ([]schema.Setting, error) {
	if e.skipped {
		return nil, p.reading.Err()
	}
	first, err := p.answers.Take(e.index)
	if errors.Is(err, workspace.ErrNotFound) && gax.Sleep(p.reading, gather.Pause) == nil {
		first, err = p.Workspace.Settings(p.reading, e.now.Email)
	}
	if err != nil || readAt == nil {
		return first.Records(), err
	}
	return gather.Settings(p.reading, p.Workspace, e.now.Email, old, *readAt, first)
}

// write stores a group's settings, and fills in its row and changes.
func (p *settingPart) write(e *entry, old, rows []schema.Setting, readAt *time.Time, failure error) error {
	group := e.now
	switch {
	case failure == nil:
		group.SettingsState = schema.StateRead
		group.SettingsReadAt = &p.Draft.StartedAt
		if readAt != nil {
			changes := compare.Settings(*group, old, rows, *readAt)
			ready := p.rollout.Add(old, rows, changes)
			e.changes = append(e.changes, ready...)
		}
	case errors.Is(failure, workspace.ErrNoSettings):
		rows = nil
		group.SettingsState = schema.StateNone
		group.SettingsReadAt = nil
	default:
		p.rec.addProblem(archive.Settings, group, failure)
		rows = nil
		group.SettingsState = schema.StateUnknown
		group.SettingsReadAt = nil
		if readAt != nil && !p.rec.stopped {
			rows = old
			group.SettingsState = schema.StateCarried
			group.SettingsReadAt = readAt
		}
	}
	for i := range rows {
		rows[i].Stamp = p.Draft.Stamp()
		rows[i].GroupID = group.GroupID
		rows[i].GroupEmail = group.Email
	}
	return p.out.Write(rows...)
}

func (p *settingPart) finish() error {
	if err := p.storedPart.finish(); err != nil {
		return err
	}
	return p.rec.addChanges(p.rollout.Rest())
}
