package warehouse

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"regexp"
	"strings"
	"sync"
	"time"

	"cloud.google.com/go/bigquery"
	"google.golang.org/api/googleapi"
	"google.golang.org/api/option"
)

// callTimeout ends the client's own retries, which would go on until the run's deadline.
const callTimeout = 45 * time.Second

// The name goes into SQL, so nothing else may pass.
var datasetName = regexp.MustCompile(`^((?:[a-z0-9.-]+:)?[a-z0-9][a-z0-9-]*)[.:](\w+)$`)

// Warehouse is one BigQuery dataset.
type Warehouse struct {
	// Logger is warned of what a load had to leave out of date.
	Logger *slog.Logger

	client   *bigquery.Client
	dataset  *bigquery.Dataset
	name     string // project.dataset
	location string

	refused sync.Map // the names of the views whose SQL BigQuery would not take
}

// SplitName takes project.dataset apart.
func SplitName(name string) (project, dataset string, ok bool) {
	match := datasetName.FindStringSubmatch(name)
	if match == nil {
		return "", "", false
	}
	return match[1], match[2], true
}

// Open connects to project.dataset. The location is used only if the dataset has to be created.
func Open(ctx context.Context, name, location string) (*Warehouse, error) {
	project, dataset, ok := SplitName(name)
	if !ok {
		return nil, fmt.Errorf("%q is not a BigQuery dataset. Write project.dataset", name)
	}
	var options []option.ClientOption
	if host := os.Getenv("BIGQUERY_EMULATOR_HOST"); host != "" {
		if !strings.Contains(host, "://") {
			host = "http://" + host
		}
		options = append(options, option.WithEndpoint(strings.TrimRight(host, "/")+"/bigquery/v2/"),
			option.WithoutAuthentication())
	}
	client, err := bigquery.NewClient(ctx, project, options...)
	if err != nil {
		return nil, fmt.Errorf("cannot sign in to BigQuery: %w. Run `gcloud auth application-default login`, "+
			"or set GOOGLE_APPLICATION_CREDENTIALS", err)
	}
	return &Warehouse{
		Logger: slog.Default(), client: client, dataset: client.Dataset(dataset),
		name: project + "." + dataset, location: location,
	}, nil
}

// Name is project.dataset.
func (w *Warehouse) Name() string { return w.name }

// Close releases the connections.
func (w *Warehouse) Close() error { return w.client.Close() }

func statusOf(err error) int {
	if google, ok := errors.AsType[*googleapi.Error](err); ok {
		return google.Code
	}
	return 0
}

func isDenied(err error) bool {
	google, ok := errors.AsType[*googleapi.Error](err)
	return ok && strings.Contains(google.Body, "accessDenied")
}

// explain adds the fix to an error from BigQuery.
func (w *Warehouse) explain(err error) error {
	if err == nil {
		return nil
	}
	google, ok := errors.AsType[*googleapi.Error](err)
	switch {
	case !ok:
		return fmt.Errorf("BigQuery %s: %w", w.name, err)
	case strings.Contains(google.Body, "accessNotConfigured"), strings.Contains(google.Body, "SERVICE_DISABLED"):
		return fmt.Errorf("the BigQuery API is off. Run `gcloud services enable bigquery.googleapis.com --project %s`",
			w.dataset.ProjectID)
	case isDenied(err) && strings.Contains(google.Message, "bigquery.datasets.update"):
		return fmt.Errorf("cannot update a view of BigQuery %s (%s). "+
			"If one of groupsnap's views was made an authorized view, undo that, "+
			"and authorize a dataset with views of your own instead: see docs/bigquery.md", w.name, google.Message)
	case isDenied(err), google.Code == http.StatusUnauthorized:
		return fmt.Errorf("no access to BigQuery %s (%s). "+
			"Grant the account roles/bigquery.dataEditor on the dataset and roles/bigquery.jobUser on the project",
			w.name, google.Message)
	case google.Code == http.StatusNotFound && google.Message != "":
		return fmt.Errorf("BigQuery %s: %s. Check --bigquery, then run `groupsnap load`", w.name, google.Message)
	}
	return fmt.Errorf("BigQuery %s: %w", w.name, err)
}
