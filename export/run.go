package export

import (
	"context"
	"errors"
	"fmt"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/audit"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/internal/notify"
	"github.com/groupsnap/groupsnap/export/internal/watch"
)

// Run takes one snapshot, brings BigQuery up to date, and sends the messages and writes the reports that are due.
// A snapshot in which something could not be read is no error: see its Complete field. With IfChanged there
// may be no snapshot.
func Run(ctx context.Context, config Config) (result Result, err error) {
	r, err := newRun(config)
	if err != nil {
		return result, err
	}
	limits, cancel := newLimits(ctx, r.Timeout)
	defer cancel()
	if r.archive, err = draft.Open(ctx, r.Archive); err != nil {
		return result, err
	}
	defer r.archive.Close()

	switch err = r.pipeline(limits, &result); {
	case errors.Is(err, errOvertaken):
		result.Busy, err = true, nil
	case err == nil:
		r.endFailures(limits.writing)
	case !errors.Is(err, ErrPaused) && !errors.Is(ctx.Err(), context.Canceled):
		r.tellOfFailure(limits.writing, err)
	}
	return result, err
}

func (r *run) pipeline(l limits, result *Result) error {
	head, err := r.archive.Latest(l.writing)
	if err != nil {
		return err
	}
	// Messages that earlier runs owe do not wait for this one's reading, which may fail.
	r.sendOwed(l, numberOf(head))
	if r.IfChanged {
		if err := r.look(l.reading, head, result); err != nil || result.Unchanged {
			return err
		}
	}
	r.onlyLooked = false
	snapshot, err := r.snapshot(l, head, result)
	if err != nil {
		return err
	}
	result.Snapshot, result.AcceptLines = new(snapshot.Summary()), audit.LinesToAccept(&snapshot.Manifest)
	r.warnOfSensitiveChanges(l.writing, snapshot)
	r.sendOwed(l, snapshot.Number)
	if !result.Repeated {
		r.prepareLooks(l.run, snapshot)
	}
	result.Loaded, err = r.load(l.run, snapshot)
	result.Reports = r.writeReports(l, snapshot)
	return err
}

func (r *run) load(ctx context.Context, s *archive.Snapshot) (loaded []int, err error) {
	if r.BigQuery == "" {
		return nil, nil
	}
	if loaded, err = load(ctx, r.Config, r.archive.Archive); err != nil {
		err = fmt.Errorf("snapshot %d is safe in the archive, and the next run or `groupsnap load` loads it. %w", s.Number, err)
	}
	return loaded, err
}

// run is one call of Run.
type run struct {
	Config
	policy  *audit.Policy
	archive *draft.Target
	webhook *notify.Webhook // nil for none

	onlyLooked    bool              // it has got no further than its look
	prompt        *watch.Difference // what its look found
	webhookIsDown bool
	tried         map[string]bool // the messages that it has tried to send
}

func newRun(config Config) (r *run, err error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	r = &run{Config: config.normalised(), onlyLooked: config.IfChanged, tried: map[string]bool{}}
	if r.policy, err = audit.ReadPolicy(r.Policy); err != nil {
		return nil, &ConfigError{err.Error()}
	}
	if r.IfChanged && !r.hasSensitiveGroups() {
		return nil, &ConfigError{"--if-changed has no group to look at. Give a --policy that lists sensitive_groups, " +
			"or sensitive_roles together with --collect roles or iam"}
	}
	r.webhook, err = r.newWebhook()
	return r, err
}
