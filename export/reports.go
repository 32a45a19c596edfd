package export

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"path"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/notify"
	"github.com/groupsnap/groupsnap/export/internal/store"
	"github.com/groupsnap/groupsnap/export/internal/turn"
	"github.com/groupsnap/groupsnap/export/report"
)

const (
	reportsDir = "reports"
	// maxCatchUp is how many ended periods a run looks back over.
	maxCatchUp = 12
)

// monthsIn gives the length of each kind of period.
var monthsIn = map[string]int{"monthly": 1, "quarterly": 3}

var reportForms = []struct {
	extension string
	write     func(io.Writer, *report.Report) error
}{{".html", report.WriteHTML}, {".xlsx", report.WriteWorkbook}}

// period is a month or a quarter, in UTC.
type period struct {
	name string
	history.Span
}

// endedPeriods lists, newest first, the periods that ended after first and by now.
func endedPeriods(months int, first, now time.Time) (periods []period) {
	now = now.UTC()
	end := time.Date(now.Year(), now.Month()-(now.Month()-1)%time.Month(months), 1, 0, 0, 0, 0, time.UTC)
	for ; end.After(first) && len(periods) < maxCatchUp; end = end.AddDate(0, -months, 0) {
		start := end.AddDate(0, -months, 0)
		name := start.Format("2006-01")
		if months > 1 {
			name = fmt.Sprintf("%d-Q%d", start.Year(), (start.Month()+2)/3)
		}
		periods = append(periods, period{name, history.Span{From: start, To: end}})
	}
	return periods
}

// writeReports writes the reports that the archive lacks, and returns their names. No failure here is the run's.
func (r *run) writeReports(l limits, s *archive.Snapshot) (written []string) {
	if r.Reports == "" {
		return nil
	}
	first, err := r.archive.Snapshot(l.run, 1)
	var stored []string
	if err == nil {
		stored, err = r.archive.Files().List(l.run, reportsDir, "")
	}
	if err != nil {
		r.Logger.Warn("cannot tell which reports are due: "+err.Error(), "event", "report_failed")
		return nil
	}
	var failures []string
	for _, p := range endedPeriods(monthsIn[r.Reports], first.StartedAt, s.StartedAt) {
		if l.reading.Err() != nil {
			break // the next run catches up
		}
		names, isFirstTry, err := r.writeReport(l, p, stored)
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
		r.oweReportsMessage(l.writing, s, written, failures)
		r.sendOwed(l, s.Number)
	}
	return written
}

// writeReport writes those of a period's files that are not stored, unless another run is at it.
func (r *run) writeReport(l limits, p period, stored []string) (written []string, isFirstTry bool, err error) {
	name := reportsDir + "/" + p.name
	if slices.Contains(stored, name+".html") && slices.Contains(stored, name+".xlsx") {
		return nil, false, nil
	}
	task, err := turn.Open(l.writing, r.archive.Files(), "state/"+name)
	if err == nil {
		err = task.Take(l.writing, r.now(), time.Hour)
	}
	if errors.Is(err, turn.ErrTaken) {
		return nil, false, nil
	} else if err != nil {
		return nil, true, err
	}
	defer task.GiveUp(l.writing) // the files themselves say that it is done
	defer debug.FreeOSMemory()
	isFirstTry = task.Attempts() == 1
	content, err := r.gatherReport(l.reading, p)
	if err != nil {
		return nil, isFirstTry, err
	}
	for _, form := range reportForms {
		if file := name + form.extension; !slices.Contains(stored, file) {
			switch err := r.storeReport(l.reading, file, func(out io.Writer) error { return form.write(out, content) }); {
			case err == nil:
				written = append(written, file)
			case !errors.Is(err, fs.ErrExist):
				return written, isFirstTry, err
			}
		}
	}
	return written, isFirstTry, nil
}

func (r *run) gatherReport(ctx context.Context, p period) (*report.Report, error) {
	h, err := history.New(ctx, r.archive.Archive)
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

func (r *run) storeReport(ctx context.Context, name string, write func(io.Writer) error) error {
	content, sink := io.Pipe()
	defer content.Close()
	go func() { _ = sink.CloseWithError(write(sink)) }()
	_, err := store.Put(ctx, r.archive.Files(), name, content)
	return err
}

func (r *run) oweReportsMessage(ctx context.Context, s *archive.Snapshot, written, failures []string) {
	if r.webhook == nil {
		return
	}
	m := notify.Message{
		Event: notify.EventReports, Title: "groupsnap: new reports are ready", Archive: r.Archive,
		Snapshot: s.Number, ManifestSHA256: s.SHA256, Errors: failures,
	}
	if len(failures) > 0 {
		m.Title = "groupsnap: a report could not be written"
	}
	for _, name := range written {
		m.Reports = append(m.Reports, notify.Link{Name: path.Base(name), URL: linkTo(r.Archive, name)})
	}
	tag := "reports-" + strings.ToLower(rand.Text()[:8])
	m.ID = tag + "-" + s.SHA256[:16]
	content, err := json.Marshal(m)
	if err == nil {
		err = r.owe(ctx, s.Number, tag, string(content))
	}
	if err != nil {
		r.warnUnsent(err)
	}
}

// linkTo gives the address at which a signed-in browser gets a file of a bucket, or the path in a folder.
func linkTo(location, name string) string {
	if bucket, ok := strings.CutPrefix(location, "gs://"); ok {
		return (&url.URL{Scheme: "https", Host: "storage.cloud.google.com", Path: path.Join("/", bucket, name)}).String()
	}
	return filepath.Join(location, name)
}
