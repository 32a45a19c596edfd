package export

import (
	"context"
	"errors"
	"fmt"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/audit"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/internal/notify"
	"github.com/groupsnap/groupsnap/export/internal/reports"
	"github.com/groupsnap/groupsnap/export/internal/watch"
)

// Run takes one snapshot, brings BigQuery up to date, and sends the messages and writes the reports that are due.
// A snapshot in which something could not be read is no error: see its Complete field. With IfChanged there
// may be no snapshot.
func Run(ctx context.Context, config Config) (result Result, err error) {
	r, err := openRun(ctx, config)
	if err != nil {
		return result, err
	}
	defer r.archive.Close()
	limits, cancel := newLimits(ctx, r.Timeout)
	defer cancel()

	stage, err := r.pipeline(limits, &result)
	switch {
	case errors.Is(err, watch.ErrOvertaken):
		result.Busy = true
		return result, nil
	case err == nil:
		r.outbox.Worked(limits.writing, stage)
	case !errors.Is(err, ErrPaused) && !errors.Is(ctx.Err(), context.Canceled):
		r.outbox.Failed(limits.writing, stage, err)
	}
	return result, err
}

// pipeline puts the stages in order, and says how far it got.
func (r *run) pipeline(l limits, result *Result) (notify.Stage, error) {
	first := notify.Snapshotting
	if r.IfChanged {
		first = notify.Looking
	}
	head, err := r.archive.Latest(l.writing)
	if err != nil {
		return first, err
	}
	// Messages that earlier runs owe do not wait for this one's reading, which may fail.
	r.outbox.Send(l.run, l.writing, numberOf(head))
	if r.IfChanged {
		err = r.look(l.reading, head, result)
		r.outbox.Send(l.run, l.writing, numberOf(head))
		if err != nil || result.endsWithTheLook() {
			return notify.Looking, err
		}
	}
	snapshot, err := r.snapshot(l, head, result)
	if err != nil {
		return notify.Snapshotting, err
	}
	return notify.Snapshotting, r.follow(l, snapshot, result)
}

// follow does all that follows from a committed snapshot.
func (r *run) follow(l limits, s *archive.Snapshot, result *Result) (err error) {
	result.Snapshot = new(s.Summary())
	result.AcceptLines = audit.LinesToAccept(&s.Manifest)
	result.Unmatched = r.watch.Follow(l.writing, s)
	r.outbox.Sweep(l.writing, s.Number)
	r.outbox.Send(l.run, l.writing, s.Number)
	result.Loaded, err = r.load(l.run, s)
	result.Reports = r.reports.Write(l.reading, l.writing, s)
	r.outbox.Send(l.run, l.writing, s.Number)
	return err
}

func (r *run) load(ctx context.Context, s *archive.Snapshot) ([]int, error) {
	if r.BigQuery == "" {
		return nil, nil
	}
	loaded, err := load(ctx, r.Config, r.archive.Archive)
	if err != nil {
		err = fmt.Errorf("snapshot %d is safe in the archive, and the next run or `groupsnap load` loads it. %w", s.Number, err)
	}
	return loaded, err
}

// run is one call of Run. Each stage keeps its own state.
type run struct {
	Config
	policy  *audit.Policy
	archive *draft.Target
	watch   *watch.Watch
	outbox  *notify.Outbox
	reports *reports.Schedule
}

// openRun checks the settings, and opens the archive.
func openRun(ctx context.Context, config Config) (*run, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	c := config.normalised()
	policy, err := audit.ReadPolicy(c.Policy)
	if err != nil {
		return nil, &ConfigError{err.Error()}
	}
	if c.IfChanged && !watch.IsPossible(policy, c.Collect) {
		return nil, &ConfigError{"--if-changed has no group to look at. Give a --policy that lists sensitive_groups, " +
			"or sensitive_roles together with --collect roles or iam"}
	}
	webhook, err := c.newWebhook()
	if err != nil {
		return nil, err
	}
	target, err := draft.Open(ctx, c.Archive)
	if err != nil {
		return nil, err
	}
	r := &run{Config: c, policy: policy, archive: target}
	r.outbox = &notify.Outbox{Webhook: webhook, Archive: target, Logger: c.Logger, Now: c.now, IsLook: c.IfChanged}
	r.watch = &watch.Watch{Policy: policy, Collect: c.Collect, Archive: target, Outbox: r.outbox, Logger: c.Logger, Now: c.now}
	r.outbox.Compose = r.watch.Message
	r.reports = &reports.Schedule{Kind: c.Reports, Archive: target, Outbox: r.outbox, Logger: c.Logger, Now: c.now}
	return r, nil
}

func numberOf(s *archive.Snapshot) int {
	if s == nil {
		return 0
	}
	return s.Number
}
