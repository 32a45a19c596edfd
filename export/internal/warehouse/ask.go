package warehouse

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"cloud.google.com/go/bigquery"

	"github.com/groupsnap/groupsnap/schema"
)

// maxBytesBilled makes BigQuery refuse a query that would cost more than a few cents.
const maxBytesBilled = 10 << 30

// ErrNotLoaded means that queries cannot be tried yet.
var ErrNotLoaded = errors.New("it needs the tables and views that the next run, or `groupsnap load`, brings up to date")

// Row is a row of an answer, by column. A time is in RFC 3339, and null is empty.
type Row map[string]string

// Ask runs a query with a short answer. It refuses one on a view that this load had to leave out of date.
func (w *Warehouse) Ask(ctx context.Context, sql string) (answer []Row, err error) {
	for _, view := range schema.Views(w.name, nil) {
		_, isStale := w.refused.Load(view.Name)
		if isStale && strings.Contains(sql, "."+view.Name+"`") {
			return nil, fmt.Errorf("BigQuery refused the view %s", view.Name)
		}
	}
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	query := w.client.Query(sql)
	query.MaxBytesBilled = maxBytesBilled
	rows, err := query.Read(ctx)
	if err != nil {
		return nil, w.explain(err)
	}
	err = eachRow(rows, func(values map[string]bigquery.Value) {
		row := Row{}
		for column, value := range values {
			if at, isTime := value.(time.Time); isTime {
				row[column] = at.UTC().Format(time.RFC3339Nano)
			} else if value != nil {
				row[column] = fmt.Sprint(value)
			}
		}
		answer = append(answer, row)
	})
	return answer, w.explain(err)
}

// DryRun has BigQuery plan each query, which is free, and names all that it refuses.
func (w *Warehouse) DryRun(ctx context.Context, queries []schema.View) error {
	if err := w.checkTables(ctx); err != nil {
		return err
	}
	var refusals []string
	var notLoaded error
	for _, view := range queries {
		query := w.client.Query(view.Query)
		query.DryRun = true
		_, err := query.Run(ctx)
		if statusOf(err) == http.StatusNotFound {
			notLoaded = ErrNotLoaded
		} else if err != nil {
			refusals = append(refusals, fmt.Sprintf("%s: %v", view.Name, w.explain(err)))
		}
	}
	if len(refusals) > 0 {
		return errors.New(strings.Join(refusals, "; "))
	}
	return notLoaded
}

// checkTables gives ErrNotLoaded if a table is missing, or is still as an earlier release made it.
func (w *Warehouse) checkTables(ctx context.Context) error {
	for _, definition := range schema.Tables() {
		existing, err := w.dataset.Table(definition.Name).Metadata(ctx)
		if statusOf(err) == http.StatusNotFound {
			return ErrNotLoaded
		} else if err != nil {
			return w.explain(err)
		}
		missing, err := missingFields(definition, existing)
		if err != nil {
			return err
		} else if len(missing) > 0 {
			return ErrNotLoaded
		}
	}
	return nil
}
