package cloudtest

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"regexp"
	"strconv"
	"strings"

	bq "google.golang.org/api/bigquery/v2"
)

var jobID = regexp.MustCompile(`^[\w-]{1,1000}$`)

// job is a load job. It stays RUNNING until someone asks for it, so one that
// its run abandoned commits later, during another run.
type job struct {
	*bq.Job
	content []byte
	owner   string
}

type upload struct{ config, content []byte }

func (b *BigQuery) uploadJob(w http.ResponseWriter, r request) {
	if r.URL.Query().Get("uploadType") == "resumable" {
		id := strconv.Itoa(len(b.uploads))
		b.uploads[id] = &upload{config: r.body}
		w.Header().Set("Location", "http://"+r.Host+r.URL.Path+"/"+id)
		return
	}
	_, params, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	parts := multipart.NewReader(bytes.NewReader(r.body), params["boundary"])
	contents := [2][]byte{}
	for i := range contents {
		part, err := parts.NextPart()
		if err == nil {
			contents[i], err = io.ReadAll(part)
		}
		if err != nil {
			Fail(w, http.StatusBadRequest, "invalid", "bad multipart upload: "+err.Error())
			return
		}
	}
	b.insertJob(w, r, &upload{contents[0], contents[1]})
}

func (b *BigQuery) uploadChunk(w http.ResponseWriter, r request) {
	u := b.uploads[r.PathValue("job")]
	u.content = append(u.content, r.body...)
	if strings.HasSuffix(r.Header.Get("Content-Range"), "/*") {
		w.Header().Set("X-Http-Status-Code-Override", "308")
		return
	}
	b.insertJob(w, r, u)
}

func (b *BigQuery) insertJob(w http.ResponseWriter, r request, u *upload) {
	config, ok := decode[bq.Job](w, u.config)
	if !ok {
		return
	}
	ref := config.JobReference
	target := config.Configuration.Load.DestinationTable
	name := r.PathValue("project") + "." + ref.JobId
	dataset := b.datasets[target.ProjectId+"."+target.DatasetId]
	switch {
	case !jobID.MatchString(ref.JobId):
		Fail(w, http.StatusBadRequest, "invalid", "Invalid job ID")
	case b.jobs[name] != nil:
		Fail(w, http.StatusConflict, "duplicate", "Already Exists: Job "+name)
	case dataset == nil || ref.Location != "" && ref.Location != dataset.Location:
		Fail(w, http.StatusNotFound, "notFound", "Not found: Dataset "+target.DatasetId)
	default:
		ref.Location = dataset.Location
		config.Status = &bq.JobStatus{State: "RUNNING"}
		b.jobs[name] = &job{config, u.content, b.callers[r.PathValue("project")].Name}
		answer(w, config)
	}
}

func (b *BigQuery) getJob(w http.ResponseWriter, r request) {
	project := r.PathValue("project")
	j := b.jobs[project+"."+r.PathValue("job")]
	if j == nil || j.JobReference.Location != cmp.Or(r.URL.Query().Get("location"), "US") {
		Fail(w, http.StatusNotFound, "notFound", "Not found: Job "+r.PathValue("job"))
		return
	}
	if caller := b.callers[project]; caller.OnlyOwnJobs && caller.Name != j.owner {
		Fail(w, http.StatusForbidden, "accessDenied", "Access Denied: Job "+r.PathValue("job"))
		return
	}
	b.finish(project, j)
	answer(w, j.Job)
}

func (b *BigQuery) finish(project string, j *job) {
	if j.Status.State == "RUNNING" {
		j.Status = &bq.JobStatus{State: "DONE"}
		if reasons := b.failures[project]; len(reasons) > 0 {
			j.Status.ErrorResult = &bq.ErrorProto{Reason: reasons[0], Message: "made to fail"}
			b.failures[project] = reasons[1:]
		} else if err := b.commit(j); err != nil {
			j.Status.ErrorResult = &bq.ErrorProto{Reason: "invalid", Message: err.Error()}
		}
		j.content = nil
	}
}

// commit stores all of a job's rows, or none.
func (b *BigQuery) commit(j *job) error {
	load := j.Configuration.Load
	target := load.DestinationTable
	dataset := target.ProjectId + "." + target.DatasetId
	table := b.tables[dataset+"."+target.TableId]
	if load.WriteDisposition == "WRITE_TRUNCATE" {
		return b.replace(dataset, table, j)
	}
	switch {
	case table == nil || table.Schema == nil:
		return fmt.Errorf("no table %s", target.TableId)
	case load.SourceFormat != "NEWLINE_DELIMITED_JSON" || load.WriteDisposition != "WRITE_APPEND" ||
		load.IgnoreUnknownValues || load.MaxBadRecords > 0:
		return fmt.Errorf("only strict appends of JSON Lines are served, not %+v", load)
	}
	rows, err := parseRows(j.content, table.Schema)
	if err == nil {
		table.Rows = append(table.Rows, rows...)
		table.expirePartitions()
	}
	return err
}

// replace gives a table the job's rows and schema. table is nil if it is still to be created.
func (b *BigQuery) replace(dataset string, table *Table, j *job) error {
	load := j.Configuration.Load
	switch {
	case load.Schema == nil || load.SourceFormat != "NEWLINE_DELIMITED_JSON":
		return errors.New("replacing a table needs JSON Lines and a schema")
	case table == nil && load.CreateDisposition == "CREATE_NEVER", table != nil && table.View != nil:
		return fmt.Errorf("no table %s", load.DestinationTable.TableId)
	case table != nil && (table.TimePartitioning != nil || table.Clustering != nil):
		return errors.New("incompatible table partitioning specification")
	}
	rows, err := parseRows(j.content, load.Schema)
	if err != nil {
		return err
	}
	if table == nil {
		table = b.create(dataset, &bq.Table{TableReference: load.DestinationTable})
	}
	table.Schema = load.Schema
	table.Rows = rows
	return nil
}
