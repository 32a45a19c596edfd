package warehouse

import (
	"context"
	"fmt"
	"net/http"

	"cloud.google.com/go/bigquery"
	"golang.org/x/sync/errgroup"

	"github.com/groupsnap/groupsnap/schema"
)

// updateViews points the views at the newest loaded snapshot. It looks again
// afterwards, so that a slow run cannot leave them behind a faster one's load.
func (w *Warehouse) updateViews(ctx context.Context) error {
	for shown := -1; ; {
		snapshots, err := w.loadedSnapshots(ctx)
		if err != nil || len(snapshots) == shown {
			return err
		}
		newest := map[string]schema.Stamp{}
		for _, s := range snapshots {
			for table := range s.rows {
				if s.Snapshot > newest[table].Snapshot {
					newest[table] = s.Stamp
				}
			}
		}
		var updates errgroup.Group
		for _, view := range schema.Views(w.name, newest) {
			updates.Go(func() error { return w.putView(ctx, view) })
		}
		if err := updates.Wait(); err != nil {
			return err
		}
		shown = len(snapshots)
	}
}

func (w *Warehouse) putView(ctx context.Context, view schema.View) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	handle := w.dataset.Table(view.Name)
	existing, err := handle.Metadata(ctx)
	if statusOf(err) == http.StatusNotFound {
		if err = handle.Create(ctx, &bigquery.TableMetadata{Description: view.Description, ViewQuery: view.Query}); statusOf(err) != http.StatusConflict {
			return err
		}
		existing, err = handle.Metadata(ctx)
	}
	switch {
	case err != nil:
		return err
	case existing.ViewQuery == "":
		return fmt.Errorf("%s is a table, and groupsnap needs that name for a view. Rename it, or give groupsnap a dataset of its own", view.Name)
	case existing.ViewQuery == view.Query:
		return nil
	}
	_, err = handle.Update(ctx, bigquery.TableMetadataToUpdate{Description: view.Description, ViewQuery: view.Query, UseLegacySQL: false}, "")
	return err
}
