package cloudtest

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"time"
	"unicode/utf8"

	bq "google.golang.org/api/bigquery/v2"
)

var (
	valueShapes = map[string]*regexp.Regexp{
		"STRING":    regexp.MustCompile(`^"`),
		"INTEGER":   regexp.MustCompile(`^-?\d+$`),
		"BOOLEAN":   regexp.MustCompile(`^(true|false)$`),
		"TIMESTAMP": regexp.MustCompile(`^"[12]\d{3}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,6})?Z"$`),
	}
	countQuery = regexp.MustCompile("^SELECT snapshot, COUNT\\(\\*\\) AS row_count FROM `([\\w.-]+)` GROUP BY snapshot$")
)

func isNull(value json.RawMessage) bool { return value == nil || string(value) == "null" }

func parseRows(content []byte, schema *bq.TableSchema) (rows []Row, err error) {
	if unzipped, notGzip := gzip.NewReader(bytes.NewReader(content)); notGzip == nil {
		unzipped.Multistream(false) // Google does not promise to read past the first of several joined files
		content, err = io.ReadAll(unzipped)
		if err != nil {
			return nil, err
		}
	}
	if len(content) == 0 || !utf8.Valid(content) {
		return nil, errors.New("the file is empty, or not UTF-8")
	}
	for line := range bytes.Lines(content) {
		var row Row
		if err := json.Unmarshal(line, &row); err != nil {
			return nil, err
		}
		if err := checkRow(row, schema); err != nil {
			return nil, fmt.Errorf("row %d: %w", len(rows)+1, err)
		}
		rows = append(rows, row)
	}
	return rows, nil
}

// expirePartitions drops the rows of the days that are past the table's partition expiry.
func (t *Table) expirePartitions() {
	if t.TimePartitioning == nil || t.TimePartitioning.ExpirationMs == 0 {
		return
	}
	t.Rows = slices.DeleteFunc(t.Rows, func(row Row) bool {
		var at time.Time
		_ = json.Unmarshal(row[t.TimePartitioning.Field], &at) // the row was checked
		return time.Since(at.Truncate(24*time.Hour)).Milliseconds() > t.TimePartitioning.ExpirationMs
	})
}

func checkRow(row Row, schema *bq.TableSchema) error {
	for name := range row {
		if !slices.ContainsFunc(schema.Fields, func(f *bq.TableFieldSchema) bool { return f.Name == name }) {
			return fmt.Errorf("no such field: %s", name)
		}
	}
	for _, field := range schema.Fields {
		values := []json.RawMessage{row[field.Name]}
		switch {
		case row[field.Name] == nil && field.Mode == "REPEATED", isNull(row[field.Name]) && field.Mode == "":
			continue
		case field.Mode == "REPEATED" && !isNull(row[field.Name]):
			values = nil
			if err := json.Unmarshal(row[field.Name], &values); err != nil {
				return fmt.Errorf("%s: %w", field.Name, err)
			}
		}
		for _, value := range values {
			if !valueShapes[field.Type].Match(value) {
				return fmt.Errorf("%s is no %s %s for %s", value, field.Mode, field.Type, field.Name)
			}
		}
	}
	return nil
}

func (*BigQuery) listRows(w http.ResponseWriter, r request, table *Table) {
	const pageRows = 3 // small, so that paging is tested
	start, _ := strconv.Atoi(r.URL.Query().Get("pageToken"))
	list := bq.TableDataList{TotalRows: int64(len(table.Rows))}
	if start+pageRows < len(table.Rows) {
		list.PageToken = strconv.Itoa(start + pageRows)
	}
	for _, row := range table.Rows[start:min(start+pageRows, len(table.Rows))] {
		list.Rows = append(list.Rows, wireRow(table.Schema, row))
	}
	answer(w, &list)
}

func wireRow(schema *bq.TableSchema, row Row) *bq.TableRow {
	wire := &bq.TableRow{}
	for _, field := range schema.Fields {
		wire.F = append(wire.F, wireCell(field.Type, field.Mode == "REPEATED", row[field.Name]))
	}
	return wire
}

// wireCell is given checked values only.
func wireCell(kind string, repeated bool, value json.RawMessage) *bq.TableCell {
	var items []json.RawMessage
	var text string
	switch {
	case repeated:
		cells := []*bq.TableCell{}
		_ = json.Unmarshal(value, &items)
		for _, item := range items {
			cells = append(cells, wireCell(kind, false, item))
		}
		return &bq.TableCell{V: cells}
	case isNull(value):
		return &bq.TableCell{}
	case json.Unmarshal(value, &text) != nil:
		text = string(value)
	case kind == "TIMESTAMP":
		at, _ := time.Parse(time.RFC3339Nano, text)
		text = strconv.FormatInt(at.UnixMicro(), 10)
	}
	return &bq.TableCell{V: text}
}

// query counts rows itself. ZetaSQL runs all other SQL, and a test hands in its answers.
func (b *BigQuery) query(w http.ResponseWriter, r request) {
	query, ok := decode[bq.QueryRequest](w, r.body)
	if !ok {
		return
	}
	if rows, isKnown := b.answers[query.Query]; isKnown && query.MaximumBytesBilled > 0 {
		answer(w, resultOf(r.PathValue("project"), rows))
		return
	}
	match := countQuery.FindStringSubmatch(query.Query)
	if match == nil || query.UseLegacySql == nil || *query.UseLegacySql {
		Fail(w, http.StatusBadRequest, "invalidQuery", "not served: "+query.Query)
		return
	}
	if b.tables[match[1]] == nil {
		Fail(w, http.StatusNotFound, "notFound", "Not found: Table "+match[1])
		return
	}
	counts := map[string]int{}
	for _, row := range b.tables[match[1]].Rows {
		counts[string(row["snapshot"])]++
	}
	result := bq.QueryResponse{
		JobComplete: true, TotalRows: uint64(len(counts)), JobReference: &bq.JobReference{
			ProjectId: r.PathValue("project"), JobId: "empty",
		},
		Schema: &bq.TableSchema{
			Fields: []*bq.TableFieldSchema{{Name: "snapshot", Type: "INTEGER"}, {Name: "row_count", Type: "INTEGER"}},
		},
	}
	for snapshot, count := range counts {
		result.Rows = append(result.Rows, &bq.TableRow{F: []*bq.TableCell{{V: snapshot}, {V: strconv.Itoa(count)}}})
	}
	answer(w, &result)
}

// emptyResult serves the client's second look at a query that gave no rows.
func (*BigQuery) emptyResult(w http.ResponseWriter, _ request) {
	answer(w, &bq.GetQueryResultsResponse{JobComplete: true, Schema: &bq.TableSchema{}})
}

func (b *BigQuery) dryRun(w http.ResponseWriter, r request) {
	j, ok := decode[bq.Job](w, r.body)
	switch {
	case !ok:
	case !j.Configuration.DryRun:
		Fail(w, http.StatusBadRequest, "invalid", "only dry runs and uploads are served")
	case b.hasTables(w, j.Configuration.Query.Query):
		j.Status = &bq.JobStatus{State: "DONE"}
		answer(w, j)
	}
}
