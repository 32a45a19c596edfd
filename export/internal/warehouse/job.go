package warehouse

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"

	"cloud.google.com/go/bigquery"
	"github.com/googleapis/gax-go/v2"
	"google.golang.org/api/googleapi"

	"github.com/groupsnap/groupsnap/export/archive"
)

const maxTries = 5

func jobBackoff() gax.Backoff {
	return gax.Backoff{Initial: 500 * time.Millisecond, Max: 20 * time.Second}
}

// errUnreadableJob means that another account started the job that is due, and there is no telling whether its job has ended.
var errUnreadableJob = errors.New("another account started the load job, and reading it needs the permission " +
	"bigquery.jobs.get on the project. Apply the Terraform module again, which grants it, " +
	"or grant roles/bigquery.resourceViewer; " +
	"or run `groupsnap load` as that other account")

// fill appends to a table the rows that it lacks of a batch, exactly once, whoever else tries.
//
// All runs that see the same contents derive the same series of job ids, and BigQuery lets one of them have
// each id. A run moves on to the next id only once that job has failed, or has ended and a count shows the
// same contents. So one job at a time can change a table, whichever snapshots each run would put into it.
func (w *Warehouse) fill(ctx context.Context, b *backlog, t *table, batch []*archive.Snapshot) error {
	backoff := jobBackoff()
	ended := map[string]int{} // by series: the jobs that are known to be over
	tries := 0
	for {
		wanted := t.lacking(b.loadable(batch))
		if len(wanted) == 0 {
			return nil
		}
		series := w.series(t, t.lacking(b.waiting)[0])
		job, ours, err := w.findOrStart(ctx, fmt.Sprint(series, "_", ended[series]), t.name, wanted)
		damage, damaged := errors.AsType[*archive.DamageError](err)
		switch {
		case damaged:
			b.putAside(damage.Snapshot, err) // the others can still be loaded
			continue
		case errors.Is(err, errUnreadableJob):
			countErr := w.recount(ctx, t)
			if countErr == nil && len(t.lacking(wanted)) < len(wanted) { // that job has loaded some
				continue
			}
		case err != nil:
		case ours && job.Err() == nil:
			for _, s := range wanted {
				t.counts[s.Number] = rowCount(s, t.name)
			}
			return nil
		case ours:
			ended[series]++
			err = job.Err()
		case job.Err() != nil: // it failed in an earlier run, and the cause may have passed
			ended[series]++
			continue
		default: // it may have loaded other snapshots, and its rows may be gone since
			err = w.recount(ctx, t)
			if err == nil {
				ended[series]++
				continue
			}
		}
		tries++
		if tries >= maxTries || !mayPass(err) || gax.Sleep(ctx, backoff.Pause()) != nil {
			return fmt.Errorf("loading the %s of %s: %w", t.name, nameOf(wanted), err)
		}
	}
}

func nameOf(snapshots []*archive.Snapshot) string {
	if len(snapshots) == 1 {
		return fmt.Sprint("snapshot ", snapshots[0].Number)
	}
	return fmt.Sprintf("snapshots %d to %d", snapshots[0].Number, snapshots[len(snapshots)-1].Number)
}

// series names a table's contents by the oldest snapshot that it lacks, and the rows that it has of later ones.
// With no such rows it is the name that every release gives that snapshot's load, so they too wait for each other.
func (w *Warehouse) series(t *table, oldest *archive.Snapshot) string {
	// Job ids outlive their table, so a table that is created again needs new ones.
	contents := fmt.Appendf(nil, "%s.%s %d %s", w.name, t.name, t.CreationTime.UnixMilli(), oldest.SHA256)
	later := 0
	for number, count := range t.counts {
		if number > oldest.Number {
			later += count
		}
	}
	if later > 0 {
		contents = fmt.Appendf(contents, " %d", later)
	}
	sum := sha256.Sum256(contents)
	return fmt.Sprintf("groupsnap_%s_%06d_%x", t.name, oldest.Number, sum[:8])
}

func (w *Warehouse) recount(ctx context.Context, t *table) error {
	counts, err := w.countRows(ctx, t.name)
	if err == nil {
		t.counts = counts
	}
	return err
}

// findOrStart returns how the job with this id ended, and whether it surely is the one that this call started.
func (w *Warehouse) findOrStart(
	ctx context.Context, id, table string, snapshots []*archive.Snapshot,
) (_ *bigquery.JobStatus, ours bool, _ error) {
	job, err := w.findJob(ctx, id)
	if statusOf(err) == http.StatusNotFound {
		job, err = w.startJob(ctx, id, table, snapshots)
		ours = err == nil
		if statusOf(err) == http.StatusConflict { // another run has just started it
			job = nil
			err = nil
		}
	}
	if err != nil {
		return nil, false, err
	}
	status, err := w.await(ctx, id, job)
	return status, ours, err
}

// await returns how a job ended. job is what was last seen of it, or nil.
func (w *Warehouse) await(ctx context.Context, id string, job *bigquery.Job) (*bigquery.JobStatus, error) {
	poll := gax.Backoff{Initial: 100 * time.Millisecond, Max: 5 * time.Second}
	misses := 0
	for job == nil || job.LastStatus() == nil || !job.LastStatus().Done() {
		err := gax.Sleep(ctx, poll.Pause())
		if err == nil {
			job, err = w.findJob(ctx, id)
		}
		// A job that exists can be out of sight for a while.
		if statusOf(err) == http.StatusNotFound && misses < 2*maxTries {
			misses++
		} else if err != nil {
			return nil, err
		}
	}
	return job.LastStatus(), nil
}

func (w *Warehouse) findJob(ctx context.Context, id string) (*bigquery.Job, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	job, err := w.client.JobFromIDLocation(ctx, id, w.client.Location)
	if isDenied(err) {
		return nil, fmt.Errorf("%s: %w", id, errUnreadableJob)
	}
	return job, err
}

// startJob uploads the rows itself, also from a bucket: that way their hash is
// checked on the way, and the bucket need not be in the dataset's location.
func (w *Warehouse) startJob(ctx context.Context, id, table string, snapshots []*archive.Snapshot) (*bigquery.Job, error) {
	write := func(out io.Writer) error { return writeRows(ctx, out, table, snapshots) }
	return w.upload(ctx, table, write, func(loader *bigquery.Loader, _ *bigquery.ReaderSource) {
		loader.JobID = id
		loader.CreateDisposition = bigquery.CreateNever
		loader.WriteDisposition = bigquery.WriteAppend
	})
}

// upload starts a load job on the JSON Lines that write gives.
func (w *Warehouse) upload(
	ctx context.Context, table string, write func(io.Writer) error, configure func(*bigquery.Loader, *bigquery.ReaderSource),
) (*bigquery.Job, error) {
	rows, sink := io.Pipe()
	written := make(chan error, 1)
	go func() {
		err := write(sink)
		written <- err
		_ = sink.CloseWithError(err)
	}()
	content := bigquery.NewReaderSource(rows)
	content.SourceFormat = bigquery.JSON
	loader := w.dataset.Table(table).LoaderFrom(content)
	configure(loader, content)
	loader.MediaOptions = []googleapi.MediaOption{googleapi.ChunkSize(4 << 20),
		googleapi.ContentType("application/octet-stream")}
	job, err := loader.Run(ctx)
	_ = rows.Close()
	// The client would report a failed read as its own error.
	if cause := <-written; cause != nil && !errors.Is(cause, io.ErrClosedPipe) {
		return nil, cause
	}
	return job, err
}

func mayPass(err error) bool {
	passing := []string{"rateLimitExceeded", "backendError", "internalError", "jobBackendError", "jobInternalError",
		"jobRateLimitExceeded"}
	if job, ok := errors.AsType[*bigquery.Error](err); ok {
		return slices.Contains(passing, job.Reason)
	}
	if call, ok := errors.AsType[*googleapi.Error](err); ok {
		return call.Code >= http.StatusInternalServerError || call.Code == http.StatusTooManyRequests ||
			len(call.Errors) > 0 && slices.Contains(passing, call.Errors[0].Reason)
	}
	return !errors.Is(err, context.DeadlineExceeded)
}
