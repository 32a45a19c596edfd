package export

import (
	"context"
	"fmt"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/dashboard"
	"github.com/groupsnap/groupsnap/export/internal/warehouse"
)

// Load loads every snapshot that BigQuery lacks, and returns their numbers.
// It creates the dataset, tables and views where they are missing, and draws the dashboard if there is one.
// A view or a page that stays out of date is a warning to config.Logger.
func Load(ctx context.Context, config Config) ([]int, error) {
	if err := config.validateForBigQuery(); err != nil {
		return nil, err
	}
	a, err := archive.Open(ctx, config.Archive)
	if err != nil {
		return nil, err
	}
	defer a.Close()
	numbers, err := a.Numbers(ctx)
	if err != nil {
		return nil, err
	}
	if len(numbers) == 0 {
		return nil, fmt.Errorf("%s has no snapshots to load. Check --archive, or run `groupsnap export`", config.Archive)
	}
	return load(ctx, config, a)
}

func load(ctx context.Context, config Config, a *archive.Archive) ([]int, error) {
	w, err := warehouse.Open(ctx, config.BigQuery, config.BigQueryLocation)
	if err != nil {
		return nil, err
	}
	defer w.Close()
	w.Logger = config.normalised().Logger
	loaded, err := w.Load(ctx, a)
	if err == nil && config.Dashboard != "" {
		page := dashboard.Dashboard{Location: config.Dashboard, Archive: a, Warehouse: w, Logger: w.Logger}
		page.Publish(ctx)
	}
	return loaded, err
}

// CompareBigQuery returns a line for each way in which BigQuery's row counts or
// hashes differ from those of the snapshots, which must be all of an archive's.
// Snapshots that were added to config.Archive since then are left out.
func CompareBigQuery(ctx context.Context, config Config, snapshots []*archive.Snapshot) ([]string, error) {
	if err := config.validateForBigQuery(); err != nil {
		return nil, err
	}
	w, err := warehouse.Open(ctx, config.BigQuery, config.BigQueryLocation)
	if err != nil {
		return nil, err
	}
	defer w.Close()
	a, err := archive.Open(ctx, config.Archive)
	if err != nil {
		return nil, err
	}
	defer a.Close()
	return w.Differences(ctx, snapshots, func(number int) bool {
		_, err := a.Snapshot(ctx, number)
		return err == nil
	})
}

func (c Config) validateForBigQuery() error {
	if c.BigQuery == "" {
		return &ConfigError{"no dataset is given. Add --bigquery project.dataset, or set GROUPSNAP_BIGQUERY"}
	}
	return c.Validate()
}
