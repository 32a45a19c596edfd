package warehouse

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"math/rand/v2"
	"net/http"
	"runtime/debug"
	"time"

	"cloud.google.com/go/bigquery"
	"github.com/googleapis/gax-go/v2"
	"google.golang.org/api/iterator"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/memory"
	"github.com/groupsnap/groupsnap/schema"
)

const (
	accessTable = "access_stretches"
	accessView  = "access_intervals"
)

// updateAccess brings the table of stretches up to the newest snapshot. The view comes after
// the table is filled, since a view of an empty one would say that nobody ever had access.
func (w *Warehouse) updateAccess(ctx context.Context, a *archive.Archive, b *backlog) error {
	if err := w.fillAccess(ctx, a, b); err != nil {
		w.Logger.Warn(fmt.Sprintf("%s is not up to date, and keeps the rows that it had: %v", accessView, w.explain(err)),
			"event", "access_stale")
		return ctx.Err()
	}
	for _, view := range schema.Views(w.name, nil) {
		if view.Name == accessView {
			return w.offerView(ctx, view)
		}
	}
	return nil
}

// fillAccess checks again after each job, so that a slow run cannot leave the table behind a faster one's load.
func (w *Warehouse) fillAccess(ctx context.Context, a *archive.Archive, b *backlog) error {
	held, err := w.accessStamp(ctx)
	if err != nil && statusOf(err) != http.StatusNotFound {
		return err
	}
	newest := b.newestWith(snapshotsTable)
	isCurrent := held.Snapshot == newest.Snapshot && held.SnapshotTime.Equal(newest.SnapshotTime)
	for !isCurrent && b.newestWith("members").Snapshot > 0 {
		built, err := w.replaceAccess(ctx, a)
		if err != nil {
			return err
		}
		if err := w.noteOtherLoads(ctx, b); err != nil {
			return err
		}
		isCurrent = built >= b.newestWith(snapshotsTable).Snapshot
	}
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	_, err = w.prepareTable(ctx, accessDefinition())
	return err
}

// accessStamp says which snapshot the table's rows are from. It is zero if there are none.
func (w *Warehouse) accessStamp(ctx context.Context) (schema.Stamp, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	rows := w.dataset.Table(accessTable).Read(ctx)
	rows.PageInfo().MaxSize = 1
	row := map[string]bigquery.Value{}
	err := rows.Next(&row)
	if errors.Is(err, iterator.Done) {
		return schema.Stamp{}, nil
	} else if err != nil {
		return schema.Stamp{}, err
	}
	number, isNumber := row["snapshot"].(int64)
	at, isTime := row["snapshot_time"].(time.Time)
	_, hasCertainty := row["certainty"]
	if !isNumber || !isTime || !hasCertainty {
		return schema.Stamp{}, fmt.Errorf("the table %s is not groupsnap's. Rename it", accessTable)
	}
	return schema.Stamp{Snapshot: int(number), SnapshotTime: at}, nil
}

// replaceAccess returns the number of the snapshot up to which it worked the stretches out.
func (w *Warehouse) replaceAccess(ctx context.Context, a *archive.Archive) (int, error) {
	defer debug.FreeOSMemory()
	h, err := history.New(ctx, a)
	if err != nil {
		return 0, err
	}
	snapshots, err := h.All(ctx)
	if err != nil {
		return 0, err
	}
	if err := memory.Check(accessMemory(snapshots), "groupsnap load"); err != nil {
		return 0, err
	}
	answer, err := h.Access(ctx, history.Query{Direct: true})
	if err != nil {
		return 0, err
	}
	stamp := snapshots[len(snapshots)-1].Stamp()
	if isEmpty(answer.Rows) { // Google may refuse a file with no rows
		return stamp.Snapshot, nil
	}
	err = w.replaceRows(ctx, accessDefinition(), func(out io.Writer) error { return writeAccess(out, stamp, answer.Rows) })
	return stamp.Snapshot, err
}

func isEmpty(stretches iter.Seq[history.Access]) bool {
	for range stretches {
		return false
	}
	return true
}

// replaceRows swaps all of a table's rows in one job. Doing that twice does no harm, so any job id will do.
func (w *Warehouse) replaceRows(ctx context.Context, definition schema.Table, write func(io.Writer) error) error {
	backoff := jobBackoff()
	for tries := 1; ; tries++ {
		job, err := w.upload(ctx, definition.Name, write, func(loader *bigquery.Loader, content *bigquery.ReaderSource) {
			content.Schema = fieldsOf(definition)
			loader.JobID = fmt.Sprintf("groupsnap_%s_%016x", definition.Name, rand.Uint64())
			loader.CreateDisposition = bigquery.CreateIfNeeded
			loader.WriteDisposition = bigquery.WriteTruncate
		})
		var status *bigquery.JobStatus
		if err == nil {
			status, err = w.await(ctx, job.ID(), job)
		}
		if err == nil {
			err = status.Err()
		}
		if err == nil || tries >= maxTries || !mayPass(err) || gax.Sleep(ctx, backoff.Pause()) != nil {
			return err
		}
	}
}
