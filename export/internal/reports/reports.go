// Package reports writes the report of each month or quarter into the archive.
package reports

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net/url"
	"path"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/internal/notify"
	"github.com/groupsnap/groupsnap/export/internal/store"
	"github.com/groupsnap/groupsnap/export/internal/turn"
	"github.com/groupsnap/groupsnap/export/report"
)

const reportsDir = "reports"

// Schedule is one run's writing of reports.
type Schedule struct {
	Kind    string // monthly, quarterly, or empty for none
	Archive *draft.Target
	Outbox  *notify.Outbox
	Logger  *slog.Logger
	Now     func() time.Time
}

var reportForms = []struct {
	extension string
	write     func(io.Writer, *report.Report) error
}{{".html", report.WriteHTML}, {".xlsx", report.WriteWorkbook}}

// Write writes the reports that the archive lacks, and returns their names. No failure here is the run's.
func (r *Schedule) Write(ctx, writing context.Context, s *archive.Snapshot) (written []string) {
	if r.Kind == "" {
		return nil
	}
	first, err := r.Archive.Snapshot(ctx, 1)
	var stored []string
	if err == nil {
		stored, err = r.Archive.Files().List(ctx, reportsDir, "")
	}
	if err != nil {
		r.Logger.Warn("cannot tell which reports are due: "+err.Error(), "event", "report_failed")
		return nil
	}
	var failures []string
	for _, p := range endedPeriods(monthsIn[r.Kind], first.StartedAt, s.StartedAt) {
		if ctx.Err() != nil {
			break // the next run catches up
		}
		names, isFirstTry, err := r.writeReport(ctx, writing, p, stored)
		if written = append(written, names...); err != nil {
			failure := fmt.Sprintf("the report for %s is not written: %v", p.name, err)
			r.Logger.Warn(failure+". The snapshot is safe, and the next run tries again", "event", "report_failed",
				"period", p.name)
			if isFirstTry {
				failures = append(failures, failure)
			}
		}
	}
	if len(written)+len(failures) > 0 {
		r.oweReportsMessage(writing, s, written, failures)
	}
	return written
}

// writeReport writes those of a period's files that are not stored, unless another run is at it.
func (r *Schedule) writeReport(ctx, writing context.Context, p period, stored []string) (written []string, isFirstTry bool, err error) {
	name := reportsDir + "/" + p.name
	if slices.Contains(stored, name+".html") && slices.Contains(stored, name+".xlsx") {
		return nil, false, nil
	}
	task, err := turn.Open(writing, r.Archive.Files(), "state/"+name)
	if err == nil {
		err = task.Take(writing, r.Now(), time.Hour)
	}
	if errors.Is(err, turn.ErrTaken) {
		return nil, false, nil
	} else if err != nil {
		return nil, true, err
	}
	defer task.GiveUp(writing) // the files themselves say that it is done
	defer debug.FreeOSMemory()
	isFirstTry = task.Attempts() == 1
	content, err := r.gatherReport(ctx, p)
	if err != nil {
		return nil, isFirstTry, err
	}
	for _, form := range reportForms {
		if file := name + form.extension; !slices.Contains(stored, file) {
			switch err := r.storeReport(ctx, file, func(out io.Writer) error { return form.write(out, content) }); {
			case err == nil:
				written = append(written, file)
			case !errors.Is(err, fs.ErrExist):
				return written, isFirstTry, err
			}
		}
	}
	return written, isFirstTry, nil
}

func (r *Schedule) gatherReport(ctx context.Context, p period) (*report.Report, error) {
	h, err := history.New(ctx, r.Archive.Archive)
	if err != nil {
		return nil, err
	}
	during, err := h.During(ctx, p.Span)
	if err != nil {
		return nil, err
	}
	if need, limit := reportMemory(during.Snapshots()), debug.SetMemoryLimit(-1); need > limit {
		return nil, fmt.Errorf("it needs about %d MB of memory, and the limit is %d MB. Raise the function's memory, "+
			"or run `groupsnap report --during %s` on a larger machine", need/1e6, limit/1e6, p.name)
	}
	return report.Gather(ctx, h, during)
}

// reportMemory estimates the bytes that a report on these snapshots needs. BenchmarkScheduledReport checks it.
func reportMemory(snapshots []*archive.Snapshot) int64 {
	const base, perRow, perSetting = 100e6, 2500, 30
	rows := func(s *archive.Snapshot, table string) int64 {
		file, _ := s.TableFile(table)
		return int64(file.Rows)
	}
	last := snapshots[len(snapshots)-1]
	count := rows(last, "groups") + rows(last, "members") + rows(last, "findings") + rows(last, "users") +
		rows(last, "grants")
	for _, s := range snapshots {
		count += rows(s, "changes")
	}
	return base + perRow*count + perSetting*rows(last, "settings")
}

func (r *Schedule) storeReport(ctx context.Context, name string, write func(io.Writer) error) error {
	content, sink := io.Pipe()
	defer content.Close()
	go func() { _ = sink.CloseWithError(write(sink)) }()
	_, err := store.Put(ctx, r.Archive.Files(), name, content)
	return err
}

func (r *Schedule) oweReportsMessage(ctx context.Context, s *archive.Snapshot, written, failures []string) {
	m := notify.Message{
		Event: notify.EventReports, Title: "groupsnap: new reports are ready",
		Snapshot: s.Number, ManifestSHA256: s.SHA256, Errors: failures,
	}
	if len(failures) > 0 {
		m.Title = "groupsnap: a report could not be written"
	}
	for _, name := range written {
		m.Reports = append(m.Reports, notify.Link{Name: path.Base(name), URL: linkTo(r.Archive.Location(), name)})
	}
	r.Outbox.Owe(ctx, s.Number, "reports-"+strings.ToLower(rand.Text()[:8]), m)
}

// linkTo gives the address at which a signed-in browser gets a file of a bucket, or the path in a folder.
func linkTo(location, name string) string {
	if bucket, ok := strings.CutPrefix(location, "gs://"); ok {
		return (&url.URL{Scheme: "https", Host: "storage.cloud.google.com", Path: path.Join("/", bucket, name)}).String()
	}
	return filepath.Join(location, name)
}
