package export

import (
	"context"
	"errors"
	"fmt"

	"github.com/groupsnap/groupsnap/export/internal/store"
	"github.com/groupsnap/groupsnap/export/internal/warehouse"
	"github.com/groupsnap/groupsnap/schema"
)

func (d *doctor) checkBigQuery(ctx context.Context) error {
	w, err := warehouse.Open(ctx, d.BigQuery, d.BigQueryLocation)
	if err != nil {
		return err
	}
	defer w.Close()
	exists, err := w.CheckAccess(ctx)
	if err == nil && !exists {
		return skipError(fmt.Sprintf("%s does not exist yet. The first run creates it in %s, "+
			"if the account has roles/bigquery.user on the project",
			d.BigQuery, d.BigQueryLocation))
	}
	return err
}

func (d *doctor) checkViews(ctx context.Context) error {
	return d.dryRun(ctx, func(dataset string) []schema.View { return schema.Views(dataset, nil) })
}

func (d *doctor) checkDashboard(ctx context.Context) error {
	pages, err := store.OpenPages(ctx, d.Dashboard)
	if err != nil {
		return err
	}
	defer pages.Close()
	if err := pages.CheckReplace(ctx); err != nil {
		return fmt.Errorf("%w. Check --dashboard", err)
	}
	return d.dryRun(ctx, schema.Panels)
}

func (d *doctor) dryRun(ctx context.Context, queries func(dataset string) []schema.View) error {
	w, err := warehouse.Open(ctx, d.BigQuery, d.BigQueryLocation)
	if err != nil {
		return err
	}
	defer w.Close()
	err = w.DryRun(ctx, queries(w.Name()))
	if errors.Is(err, warehouse.ErrNotLoaded) {
		return skipError(err.Error())
	}
	return err
}
