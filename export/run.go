package export

import (
	"context"
	"fmt"

	"github.com/groupsnap/groupsnap/export/audit"
	"github.com/groupsnap/groupsnap/export/internal/draft"
)

// Run takes one snapshot, and brings BigQuery up to date. A snapshot in which
// something could not be read is no error: see its Complete field.
func Run(ctx context.Context, config Config) (result Result, err error) {
	if err := config.Validate(); err != nil {
		return result, err
	}
	r := &run{Config: config.normalised()}
	if r.policy, err = audit.ReadPolicy(r.Policy); err != nil {
		return result, &ConfigError{err.Error()}
	}
	limits, cancel := newLimits(ctx, r.Timeout)
	defer cancel()
	if r.archive, err = draft.Open(ctx, r.Archive); err != nil {
		return result, err
	}
	defer r.archive.Close()

	snapshot, err := r.snapshot(limits, &result)
	if err != nil {
		return result, err
	}
	result.Snapshot, result.AcceptLines = new(snapshot.Summary()), audit.LinesToAccept(&snapshot.Manifest)
	r.warnOfSensitiveChanges(limits.writing, snapshot)

	if r.BigQuery != "" {
		if result.Loaded, err = load(limits.run, r.Config, r.archive.Archive); err != nil {
			return result, fmt.Errorf("snapshot %d is safe in the archive, and the next run or `groupsnap load` loads it. %w", snapshot.Number, err)
		}
	}
	return result, nil
}

// run is one call of Run.
type run struct {
	Config
	policy  *audit.Policy
	archive *draft.Target
}
