package cloudtest

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"

	bq "google.golang.org/api/bigquery/v2"
)

func (b *BigQuery) insertDataset(w http.ResponseWriter, r request) {
	dataset, ok := decode[bq.Dataset](w, r.body)
	if !ok {
		return
	}
	name := r.PathValue("project") + "." + dataset.DatasetReference.DatasetId
	if b.datasets[name] != nil {
		Fail(w, http.StatusConflict, "duplicate", "Already Exists: Dataset "+name)
		return
	}
	dataset.Location = cmp.Or(dataset.Location, "US")
	b.datasets[name] = dataset
	answer(w, dataset)
}

func (b *BigQuery) getDataset(w http.ResponseWriter, r request) {
	if dataset := b.datasets[r.dataset()]; dataset != nil {
		answer(w, dataset)
	} else {
		Fail(w, http.StatusNotFound, "notFound", "Not found: Dataset "+r.dataset())
	}
}

func (b *BigQuery) insertTable(w http.ResponseWriter, r request) {
	table, ok := decode[bq.Table](w, r.body)
	if !ok {
		return
	}
	name := r.dataset() + "." + table.TableReference.TableId
	switch err := checkDefinition(table, r.body); {
	case b.datasets[r.dataset()] == nil:
		Fail(w, http.StatusNotFound, "notFound", "Not found: Dataset "+r.dataset())
	case b.tables[name] != nil:
		Fail(w, http.StatusConflict, "duplicate", "Already Exists: Table "+name)
	case err != nil:
		Fail(w, http.StatusBadRequest, "invalid", err.Error())
	default:
		answer(w, &b.create(r.dataset(), table).Table)
	}
}

func (b *BigQuery) create(dataset string, definition *bq.Table) *Table {
	b.clock++
	definition.CreationTime = 1_700_000_000_000 + b.clock
	definition.Etag = strconv.FormatInt(b.clock, 10)
	inheritExpiry(definition, b.datasets[dataset])
	table := &Table{Table: *definition}
	b.tables[dataset+"."+definition.TableReference.TableId] = table
	return table
}

func inheritExpiry(table *bq.Table, dataset *bq.Dataset) {
	if p := table.TimePartitioning; p != nil && dataset.DefaultPartitionExpirationMs > 0 {
		p.ExpirationMs = cmp.Or(p.ExpirationMs, dataset.DefaultPartitionExpirationMs)
	} else if dataset.DefaultTableExpirationMs > 0 {
		table.ExpirationTime = cmp.Or(table.ExpirationTime, table.CreationTime+dataset.DefaultTableExpirationMs)
	}
}

func checkDefinition(table *bq.Table, body []byte) error {
	// Legacy SQL is the default, so the field must be sent.
	if table.View != nil && !bytes.Contains(body, []byte(`"useLegacySql":false`)) {
		return errors.New("the view would be in legacy SQL")
	}
	if table.Schema == nil {
		return nil
	}
	isColumn := func(name string, types ...string) bool {
		return slices.ContainsFunc(table.Schema.Fields, func(f *bq.TableFieldSchema) bool {
			return f.Name == name && f.Mode != "REPEATED" && slices.Contains(types, f.Type)
		})
	}
	if p := table.TimePartitioning; p != nil && !isColumn(p.Field, "TIMESTAMP") {
		return fmt.Errorf("cannot partition by %s", p.Field)
	}
	for i, name := range cmp.Or(table.Clustering, &bq.Clustering{}).Fields {
		if i >= 4 || !isColumn(name, "STRING", "INTEGER", "BOOLEAN", "TIMESTAMP") {
			return fmt.Errorf("cannot cluster by %s", name)
		}
	}
	return nil
}

func (b *BigQuery) inTable(serve func(http.ResponseWriter, request, *Table)) func(http.ResponseWriter, request) {
	return func(w http.ResponseWriter, r request) {
		name := r.dataset() + "." + r.PathValue("table")
		if table := b.tables[name]; table != nil {
			serve(w, r, table)
		} else {
			Fail(w, http.StatusNotFound, "notFound", "Not found: Table "+name)
		}
	}
}

func (*BigQuery) getTable(w http.ResponseWriter, _ request, table *Table) {
	table.NumRows = uint64(len(table.Rows))
	answer(w, &table.Table)
}

func (b *BigQuery) deleteTable(w http.ResponseWriter, r request, _ *Table) {
	delete(b.tables, r.dataset()+"."+r.PathValue("table"))
	w.WriteHeader(http.StatusNoContent)
}

func (b *BigQuery) patchTable(w http.ResponseWriter, r request, table *Table) {
	patch, ok := decode[bq.Table](w, r.body)
	if !ok {
		return
	}
	if etag := r.Header.Get("If-Match"); etag != "" && etag != table.Etag {
		Fail(w, http.StatusPreconditionFailed, "conditionNotMet", "Precondition check failed.")
		return
	}
	if err := cmp.Or(checkDefinition(patch, r.body), checkSchemaChange(table.Schema, patch.Schema)); err != nil {
		Fail(w, http.StatusBadRequest, "invalid", err.Error())
		return
	}
	// A patch leaves alone what it does not name, so only a null lifts an expiry.
	liftsTable := bytes.Contains(r.body, []byte(`"expirationTime":null`))
	liftsPartitions := bytes.Contains(r.body, []byte(`"expirationMs":null`))
	if (liftsTable || liftsPartitions) && b.callers[r.PathValue("project")].NoBilling {
		Fail(w, http.StatusForbidden, "billingNotEnabled", "Billing has not been enabled for this project.")
		return
	}
	if liftsTable {
		table.ExpirationTime = 0
	}
	if liftsPartitions {
		table.TimePartitioning.ExpirationMs = 0
	}
	b.clock++
	table.Schema = cmp.Or(patch.Schema, table.Schema)
	table.View = cmp.Or(patch.View, table.View)
	table.Etag = strconv.FormatInt(b.clock, 10)
	b.getTable(w, r, table)
}

// checkSchemaChange allows only new columns at the end, and no required ones.
func checkSchemaChange(old, patched *bq.TableSchema) error {
	if patched == nil {
		return nil
	}
	if len(patched.Fields) < len(old.Fields) {
		return errors.New("a column is missing in the new schema")
	}
	for i, field := range patched.Fields {
		if i >= len(old.Fields) && field.Mode == "REQUIRED" ||
			i < len(old.Fields) &&
				(field.Name != old.Fields[i].Name || field.Type != old.Fields[i].Type || field.Mode != old.Fields[i].Mode) {
			return fmt.Errorf("the column %s cannot be changed so", field.Name)
		}
	}
	return nil
}
