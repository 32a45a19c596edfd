package export_test

import (
	"errors"
	"testing"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/schema"
)

func TestEachWayInWhichARunEndsHasItsOutcome(t *testing.T) {
	complete := export.Result{Snapshot: &schema.Snapshot{Complete: true}}
	for want, c := range map[export.Outcome]struct {
		result export.Result
		err    error
	}{
		export.Complete:   {result: complete},
		export.Incomplete: {result: export.Result{Snapshot: &schema.Snapshot{}}},
		export.Accepted:   {result: export.Result{Snapshot: &schema.Snapshot{ProblemsAccepted: true}}},
		export.Unchanged:  {result: export.Result{Unchanged: true}},
		export.Unknown:    {result: export.Result{Unknown: true, Unread: []string{"team@example.com"}, UnreadAccepted: true}},
		export.Busy:       {result: export.Result{Busy: true}},
		export.Deferred:   {result: export.Result{Deferred: "it must wait"}},
		export.Paused:     {err: export.ErrPaused},
		export.Failed:     {result: complete, err: errors.New("BigQuery refused")},
	} {
		expect.Equal(t, c.result.Summary(c.err).Outcome, want)
	}
}
