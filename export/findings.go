package export

import (
	"context"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/audit"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/internal/watch"
	"github.com/groupsnap/groupsnap/schema"
)

// TryPolicy applies config.Policy to a snapshot of config.Archive as a run would, and stores nothing.
// Unlike audit.Check, it notices that an address in separation_of_duties has passed to another group.
func TryPolicy(
	ctx context.Context, config Config, s *archive.Snapshot,
) (findings []schema.Finding, notChecked []string, err error) {
	policy, err := audit.ReadPolicy(config.Policy)
	if err != nil {
		return nil, nil, &ConfigError{err.Error()}
	}
	target, err := draft.Open(ctx, config.Archive)
	if err != nil {
		return nil, nil, err
	}
	defer target.Close()
	w := &watch.Watch{Policy: policy, Archive: target, Logger: config.normalised().Logger}
	notChecked, err = w.CheckRules(ctx, s, func(f schema.Finding) error {
		findings = append(findings, f)
		return nil
	})
	return findings, notChecked, err
}
