// Package dashboard draws one page from BigQuery's answers to the queries in schema/panels, and keeps it,
// with a report on the last 90 days, in a folder or a bucket.
package dashboard

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"runtime/debug"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/reports"
	"github.com/groupsnap/groupsnap/export/internal/store"
	"github.com/groupsnap/groupsnap/export/internal/warehouse"
	"github.com/groupsnap/groupsnap/export/report"
	"github.com/groupsnap/groupsnap/schema"
)

const (
	indexFile  = "index.html"
	reportFile = "report.html"
	// recentDays is also in the SQL of the panels on changes.
	recentDays = 90
	// indexPatience lets the page be stored even if the report used up the run's time.
	indexPatience = 30 * time.Second
)

// Dashboard is where the page goes, and what it is drawn from.
type Dashboard struct {
	Location  string
	Archive   *archive.Archive
	Warehouse *warehouse.Warehouse
	Logger    *slog.Logger
}

// answer is a panel's query, with its rows or why there are none.
type answer struct {
	schema.View
	rows []warehouse.Row
	err  error
}

// Publish replaces the pages. It only warns of a failure, since the snapshot is safe without them.
func (d *Dashboard) Publish(ctx context.Context) {
	if err := d.publish(ctx); err != nil {
		d.warn("the dashboard is not up to date", err)
		return
	}
	d.Logger.Info("the dashboard is at "+reports.LinkTo(d.Location, indexFile), "event", "dashboard")
}

func (d *Dashboard) warn(what string, cause error) {
	d.Logger.Warn(fmt.Sprintf("%s: %v", what, cause), "event", "dashboard_failed")
}

func (d *Dashboard) publish(ctx context.Context) error {
	answers := d.ask(ctx)
	runs := answers["runs"]
	if runs.err != nil {
		return runs.err
	} else if len(runs.rows) == 0 {
		return errors.New("BigQuery shows no snapshot")
	}
	newest, err := d.Archive.Snapshot(ctx, count(runs.rows[0], "snapshot"))
	if err != nil {
		return err
	}
	pages, err := store.OpenPages(ctx, d.Location)
	if err != nil {
		return err
	}
	defer pages.Close()

	p := newPage(d.Warehouse.Name(), newest, answers)
	for _, a := range answers {
		if a.err != nil {
			d.warn("the dashboard lacks the panel "+a.Name, a.err)
		}
	}
	if err := d.publishReport(ctx, pages, newest); err != nil {
		d.warn("the dashboard has no report", err)
	} else if strings.HasPrefix(d.Location, "gs://") { // Google serves each object from an origin of its own
		p.ReportLink = reports.LinkTo(d.Location, reportFile)
	} else {
		p.ReportLink = reportFile
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), indexPatience)
	defer cancel()
	return pages.Replace(ctx, indexFile, newest.StartedAt, p.write)
}

func (d *Dashboard) ask(ctx context.Context) map[string]*answer {
	answers := map[string]*answer{}
	var queries errgroup.Group
	for _, panel := range schema.Panels(d.Warehouse.Name()) {
		a := &answer{View: panel}
		answers[panel.Name] = a
		queries.Go(func() error {
			a.rows, a.err = d.Warehouse.Ask(ctx, panel.Query)
			return nil
		})
	}
	_ = queries.Wait() // each answer has its own error
	return answers
}

func (d *Dashboard) publishReport(ctx context.Context, pages store.Pages, newest *archive.Snapshot) error {
	defer debug.FreeOSMemory()
	end := newest.FinishedAt.Truncate(time.Minute).Add(time.Minute)
	recent := history.Span{From: end.AddDate(0, 0, -recentDays), To: end}
	content, err := reports.Gather(ctx, d.Archive, recent, fmt.Sprint(recentDays, "d"))
	if err != nil {
		return err
	}
	return pages.Replace(ctx, reportFile, newest.StartedAt, func(out io.Writer) error { return report.WriteHTML(out, content) })
}
