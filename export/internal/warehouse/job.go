package warehouse

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"cloud.google.com/go/bigquery"
	"github.com/googleapis/gax-go/v2"
	"google.golang.org/api/googleapi"

	"github.com/groupsnap/groupsnap/export/archive"
)

const maxTries = 5

type source func() (io.ReadCloser, error)

// loadOnce appends a snapshot's rows to a table exactly once, whoever else tries.
// Every run derives the same series of job ids, and moves to the next id only
// when the job with this one has failed.
func (w *Warehouse) loadOnce(ctx context.Context, t table, s *archive.Snapshot, open source) error {
	// Job ids outlive their table, so a table that is created again needs new ones.
	series := sha256.Sum256(fmt.Appendf(nil, "%s.%s %d %s", w.name, t.name, t.CreationTime.UnixMilli(), s.SHA256))
	backoff := gax.Backoff{Initial: time.Second, Max: 20 * time.Second}
	for n, tries := 0, 0; ; {
		id := fmt.Sprintf("groupsnap_%s_%06d_%x_%d", t.name, s.Number, series[:8], n)
		job, err := w.findJob(ctx, id)
		isNew := statusOf(err) == http.StatusNotFound
		if isNew {
			job, err = w.startJob(ctx, id, t.name, open)
		}
		if err == nil {
			var failure error
			if failure, err = w.await(ctx, job); err == nil && failure == nil {
				return nil
			}
			if failure != nil {
				if n, err = n+1, failure; !isNew {
					continue // it failed in an earlier run, and the cause may have passed
				}
			}
		}
		if tries++; tries >= maxTries || !mayPass(err) || gax.Sleep(ctx, backoff.Pause()) != nil {
			return fmt.Errorf("loading the %s of snapshot %d: %w", t.name, s.Number, err)
		}
	}
}

func (w *Warehouse) findJob(ctx context.Context, id string) (*bigquery.Job, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	return w.client.JobFromIDLocation(ctx, id, w.client.Location)
}

// startJob uploads the rows itself, also from a bucket: that way their hash is
// checked on the way, and the bucket need not be in the dataset's location.
func (w *Warehouse) startJob(ctx context.Context, id, table string, open source) (*bigquery.Job, error) {
	rows, err := open()
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	watched := &errorWatcher{Reader: rows}
	content := bigquery.NewReaderSource(watched)
	content.SourceFormat = bigquery.JSON
	loader := w.dataset.Table(table).LoaderFrom(content)
	loader.JobID, loader.CreateDisposition, loader.WriteDisposition = id, bigquery.CreateNever, bigquery.WriteAppend
	loader.MediaOptions = []googleapi.MediaOption{googleapi.ChunkSize(4 << 20), googleapi.ContentType("application/octet-stream")}
	job, err := loader.Run(ctx)
	if cause := watched.failure.Load(); cause != nil {
		return nil, *cause
	}
	if statusOf(err) == http.StatusConflict {
		return w.findJob(ctx, id)
	}
	return job, err
}

// errorWatcher keeps a read's error, which the client would report as its own.
type errorWatcher struct {
	io.Reader
	failure atomic.Pointer[error]
}

func (r *errorWatcher) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if err != nil && err != io.EOF {
		r.failure.Store(&err)
	}
	return n, err
}

// await waits for a job's end, and returns why the job failed, if it did.
func (w *Warehouse) await(ctx context.Context, job *bigquery.Job) (failure, err error) {
	poll := gax.Backoff{Initial: 100 * time.Millisecond, Max: 5 * time.Second}
	for job.LastStatus() == nil || !job.LastStatus().Done() {
		if err := gax.Sleep(ctx, poll.Pause()); err != nil {
			return nil, err
		}
		if job, err = w.findJob(ctx, job.ID()); err != nil {
			return nil, err
		}
	}
	return job.LastStatus().Err(), nil
}

func mayPass(err error) bool {
	passing := []string{"rateLimitExceeded", "backendError", "internalError", "jobBackendError", "jobInternalError", "jobRateLimitExceeded"}
	if job, ok := errors.AsType[*bigquery.Error](err); ok {
		return slices.Contains(passing, job.Reason)
	}
	if call, ok := errors.AsType[*googleapi.Error](err); ok {
		return call.Code >= http.StatusInternalServerError || call.Code == http.StatusTooManyRequests ||
			len(call.Errors) > 0 && slices.Contains(passing, call.Errors[0].Reason)
	}
	_, damaged := errors.AsType[*archive.DamageError](err)
	return !damaged && !errors.Is(err, context.DeadlineExceeded)
}
