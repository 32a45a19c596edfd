package cloudtest

import (
	"maps"
	"net/http"
	"regexp"
	"slices"

	bq "google.golang.org/api/bigquery/v2"
)

var tableName = regexp.MustCompile("`([\\w.-]+)`")

// Answer sets the rows that a query gives from now on. A column's type is that of its values.
func (b *BigQuery) Answer(query string, rows []Row) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.answers[query] = rows
}

// hasTables answers 404 unless all that a query names exists.
func (b *BigQuery) hasTables(w http.ResponseWriter, query string) bool {
	for _, name := range tableName.FindAllStringSubmatch(query, -1) {
		if b.tables[name[1]] == nil {
			Fail(w, http.StatusNotFound, "notFound", "Not found: Table "+name[1])
			return false
		}
	}
	return true
}

func resultOf(project string, rows []Row) *bq.QueryResponse {
	types := map[string]string{}
	for _, row := range rows {
		for column, value := range row {
			for _, kind := range []string{"STRING", "INTEGER", "BOOLEAN", "TIMESTAMP"} { // a time is a string too
				if valueShapes[kind].Match(value) || types[column] == "" {
					types[column] = kind
				}
			}
		}
	}
	result := &bq.QueryResponse{
		JobComplete: true, TotalRows: uint64(len(rows)), Schema: &bq.TableSchema{},
		JobReference: &bq.JobReference{ProjectId: project, JobId: "empty"},
	}
	for _, column := range slices.Sorted(maps.Keys(types)) {
		// A column of text in which only some values look like times is text.
		if slices.ContainsFunc(rows, func(row Row) bool {
			return !isNull(row[column]) && !valueShapes[types[column]].Match(row[column])
		}) {
			types[column] = "STRING"
		}
		result.Schema.Fields = append(result.Schema.Fields, &bq.TableFieldSchema{Name: column, Type: types[column]})
	}
	for _, row := range rows {
		result.Rows = append(result.Rows, wireRow(result.Schema, row))
	}
	return result
}
