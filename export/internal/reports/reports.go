// Package reports writes the report of each month or quarter into the archive. A stored report is evidence, and is
// never replaced: when a later snapshot learns more about its period, a revision is written beside it.
package reports

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/internal/lease"
	"github.com/groupsnap/groupsnap/export/internal/notify"
)

const (
	reportsDir = "reports"
	// tasksDir has a task for each edition. The files say that one is done, so no task is ever finished. An attempt
	// stays open until its message is owed: one that is open after its lease may have told nobody.
	tasksDir = "state/reports"
	// attemptLife outlasts a run.
	attemptLife = time.Hour
)

// Schedule is one run's writing of reports.
type Schedule struct {
	Kind    string // monthly, quarterly, or empty for none
	Archive *draft.Target
	Outbox  *notify.Outbox
	Logger  *slog.Logger
	Now     func() time.Time
}

// batch is the reports that one snapshot calls for.
type batch struct {
	*Schedule
	snapshot *archive.Snapshot
	periods  []period
	stored   []string        // the files that were in reportsDir at the start
	isOpen   map[string]bool // by folder: the tasks that had an open attempt at the start
	news     map[string]int  // see newsOf

	attempts []*lease.Task // this run's
	written  []string
	// For the message: the files that runs wrote before they died, and what to say beside the links.
	untold, failures, notes []string
}

// Write writes the reports and revisions that are due, and returns their names. No failure here is the run's.
// It begins none after ctx has ended, and tidies up under writing, which lasts longer.
func (r *Schedule) Write(ctx, writing context.Context, s *archive.Snapshot) []string {
	// A look can come minutes after a period's end, when the audit log has not caught up.
	if r.Kind == "" || s.IfChanged {
		return nil
	}
	b := &batch{Schedule: r, snapshot: s}
	if err := b.plan(writing); err != nil {
		r.Logger.Warn("cannot tell which reports are due: "+err.Error(), "event", "report_failed")
		return nil
	}
	isUpToDate := len(b.periods) > 0
	for _, p := range b.periods {
		if ctx.Err() != nil {
			isUpToDate = false // the next run catches up
			break
		}
		worked := b.bringUpToDate(ctx, writing, p)
		isUpToDate = isUpToDate && worked
	}
	b.tell(writing)
	for _, task := range b.attempts {
		task.GiveUp(writing)
	}
	if isUpToDate {
		_ = r.checked().Move(writing, s.Number) // or else the next run checks these snapshots again
	}
	return b.written
}

func (b *batch) plan(ctx context.Context) error {
	first, err := b.Archive.Snapshot(ctx, 1)
	if err != nil {
		return err
	}
	b.periods = endedPeriods(monthsIn[b.Kind], first.StartedAt, b.snapshot.StartedAt)
	if len(b.periods) == 0 {
		return nil
	}
	b.stored, err = b.Archive.Files().List(ctx, reportsDir, "")
	if err != nil {
		return err
	}
	tasks, err := lease.List(ctx, b.Archive.Files(), tasksDir, "")
	if err != nil {
		return err
	}
	b.isOpen = map[string]bool{}
	for _, task := range tasks {
		b.isOpen[task.Dir] = task.HasOpenAttempt()
	}
	b.news, err = b.newsOf(ctx, b.periods, b.snapshot)
	return err
}

// bringUpToDate finishes a period's latest edition, and revises it if there is news. It reports whether that worked.
func (b *batch) bringUpToDate(ctx, writing context.Context, p period) bool {
	latest := edition{period: p}
	for len(latest.next().filesAmong(b.stored)) > 0 {
		if b.isOpen[latest.taskDir()] && !b.try(ctx, writing, latest) {
			return false
		}
		latest = latest.next()
	}
	stored := len(latest.filesAmong(b.stored))
	isUnfinished := stored < len(forms) || b.isOpen[latest.taskDir()]
	if isUnfinished && !b.try(ctx, writing, latest) {
		return false
	}
	if stored == 0 || b.news[p.name] == 0 {
		return true
	}
	basis, err := b.basisOf(ctx, latest, b.snapshot.Number)
	if err != nil {
		b.fail(latest.next(), err, false)
		return false
	}
	return b.news[p.name] <= basis || b.try(ctx, writing, latest.next())
}

// try makes an attempt at an edition, and reports whether that worked. It takes over the news of a run that died at it.
func (b *batch) try(ctx, writing context.Context, e edition) bool {
	task, err := lease.Open(writing, b.Archive.Files(), e.taskDir())
	followsDeadRun := task.HasOpenAttempt() // or else Take refuses
	if err == nil {
		err = task.Take(writing, b.Now(), attemptLife)
	}
	if errors.Is(err, lease.ErrTaken) {
		return false
	}
	if err != nil {
		b.fail(e, err, true)
		return false
	}
	b.attempts = append(b.attempts, task)
	if followsDeadRun {
		b.untold = append(b.untold, e.filesAmong(b.stored)...)
	}
	if err := b.write(ctx, writing, task, e); err != nil {
		b.fail(e, err, task.Attempts() == 1 || followsDeadRun)
		return false
	}
	if e.revision > 0 {
		b.notes = append(b.notes, e.String()+" supersedes "+e.supersedes())
	}
	return true
}

func (b *batch) fail(e edition, err error, isNews bool) {
	failure := fmt.Sprintf("the report for %s is not written: %v", e, err)
	b.Logger.Warn(failure+". The snapshot is safe, and the next run tries again", "event", "report_failed", "period", e.name)
	if isNews {
		b.failures = append(b.failures, failure)
	}
}

func (b *batch) tell(ctx context.Context) {
	files := slices.Concat(b.untold, b.written)
	if len(files)+len(b.failures) == 0 {
		return
	}
	m := notify.Message{
		Event: notify.EventReports, Title: "groupsnap: new reports are ready",
		Snapshot: b.snapshot.Number, ManifestSHA256: b.snapshot.SHA256,
		Errors: b.failures, Notes: b.notes, NoteCount: len(b.notes),
	}
	if len(b.failures) > 0 {
		m.Title = "groupsnap: a report could not be written"
	}
	for _, name := range files {
		m.Reports = append(m.Reports, notify.Link{Name: path.Base(name), URL: LinkTo(b.Archive.Location(), name)})
	}
	b.Outbox.Owe(ctx, b.snapshot.Number, "reports-"+strings.ToLower(rand.Text()[:8]), m)
}

// LinkTo gives the address at which a signed-in browser gets a file of a bucket, or the path in a folder.
func LinkTo(location, name string) string {
	if bucket, ok := strings.CutPrefix(location, "gs://"); ok {
		return (&url.URL{Scheme: "https", Host: "storage.cloud.google.com", Path: path.Join("/", bucket, name)}).String()
	}
	return filepath.Join(location, name)
}
