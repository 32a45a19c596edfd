package warehouse

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"cloud.google.com/go/bigquery"
	"golang.org/x/sync/errgroup"

	"github.com/groupsnap/groupsnap/schema"
)

// updateViews points the views at the snapshots that are whole. It checks again
// afterwards, so that a slow run cannot leave them behind a faster one's load.
func (w *Warehouse) updateViews(ctx context.Context, b *backlog) error {
	for {
		var updates errgroup.Group
		for _, view := range viewsOf(w.name, b.recorded, b.hidden()) {
			if view.Name != accessView {
				updates.Go(func() error { return w.offerView(ctx, view) })
			}
		}
		if err := updates.Wait(); err != nil {
			return err
		}
		shown := len(b.recorded)
		err := w.noteOtherLoads(ctx, b)
		if err != nil || len(b.recorded) == shown {
			return err
		}
	}
}

// noteOtherLoads adds the snapshots that other runs have recorded meanwhile.
func (w *Warehouse) noteOtherLoads(ctx context.Context, b *backlog) error {
	callCtx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	now, err := w.dataset.Table(snapshotsTable).Metadata(callCtx)
	if err != nil || now.NumRows <= uint64(len(b.recorded)) {
		return err
	}
	recorded, err := w.loadedSnapshots(ctx)
	maps.Copy(b.recorded, recorded)
	return err
}

// viewsOf gives the views, without the hidden snapshots, whose numbers are in order.
func viewsOf(dataset string, recorded map[int]loaded, hidden []int) []schema.View {
	isHidden := func(number int) bool {
		_, found := slices.BinarySearch(hidden, number)
		return found
	}
	newest := map[string]schema.Stamp{}
	for _, s := range recorded {
		if isHidden(s.Snapshot) {
			continue
		}
		for table := range s.rows {
			if s.Snapshot > newest[table].Snapshot {
				newest[table] = s.Stamp
			}
		}
	}
	views := schema.Views(dataset, newest)
	if len(hidden) == 0 {
		return views
	}
	var conditions []string
	for _, first := range hidden {
		if isHidden(first - 1) {
			continue
		}
		last := first
		for isHidden(last + 1) {
			last++
		}
		conditions = append(conditions, fmt.Sprintf("snapshot NOT BETWEEN %d AND %d", first, last))
	}
	// A view that is not pinned to one snapshot learns from this table which there are.
	all := "`" + dataset + "." + snapshotsTable + "`"
	whole := "(SELECT * FROM " + all + " WHERE " + strings.Join(conditions, " AND ") + ")"
	for i := range views {
		views[i].Query = strings.ReplaceAll(views[i].Query, all, whole)
	}
	return views
}

// offerView warns of a view whose SQL BigQuery refuses, since the tables and the other views do not need it.
func (w *Warehouse) offerView(ctx context.Context, view schema.View) error {
	err := w.putView(ctx, view)
	if err == nil {
		w.refused.Delete(view.Name)
	}
	if statusOf(err) != http.StatusBadRequest {
		return err
	}
	if _, warned := w.refused.Swap(view.Name, true); !warned {
		w.Logger.Warn(fmt.Sprintf("BigQuery refused the view %s, so it is missing or out of date: %v", view.Name, err),
			"event", "view_refused", "view", view.Name)
	}
	return nil
}

func (w *Warehouse) putView(ctx context.Context, view schema.View) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	handle := w.dataset.Table(view.Name)
	existing, err := handle.Metadata(ctx)
	if statusOf(err) == http.StatusNotFound {
		err = handle.Create(ctx, &bigquery.TableMetadata{Description: view.Description, ViewQuery: view.Query})
		if err == nil || statusOf(err) == http.StatusConflict {
			existing, err = handle.Metadata(ctx)
		}
	}
	switch {
	case err != nil:
		return err
	case existing.ViewQuery == "":
		return fmt.Errorf("%s is a table, and groupsnap needs that name for a view. Rename it, "+
			"or give groupsnap a dataset of its own", view.Name)
	}
	_, err = liftExpiry(ctx, handle, existing)
	if err != nil || existing.ViewQuery == view.Query {
		return err
	}
	_, err = handle.Update(ctx,
		bigquery.TableMetadataToUpdate{Description: view.Description, ViewQuery: view.Query, UseLegacySQL: false}, "")
	return err
}
