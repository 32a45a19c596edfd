//go:build live

package e2e

import (
	"os"
	"testing"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/internal/expect"
)

func TestLive(t *testing.T) {
	config := export.DefaultConfig()
	expect.NoError(t, config.ReadEnv())
	config.Archive, config.BigQuery = os.Getenv("GROUPSNAP_LIVE_ARCHIVE"), os.Getenv("GROUPSNAP_LIVE_BIGQUERY")
	if os.Getenv("GROUPSNAP_RUN_LIVE") == "" || config.Archive == "" || config.BigQuery == "" {
		t.Fatal("run `make test-live`, with GROUPSNAP_LIVE_ARCHIVE and GROUPSNAP_LIVE_BIGQUERY set")
	}
	scheduledRuns(t, config, serveFunction(t, config))
}
