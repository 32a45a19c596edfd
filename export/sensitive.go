package export

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

// warnOfSensitiveChanges logs one warning for each sensitive group that changed. A
// repeated delivery warns again, since the first may have died before it could.
func (r *run) warnOfSensitiveChanges(ctx context.Context, s *archive.Snapshot) {
	if r.Policy == "" {
		return
	}
	counts := map[string]int{}
	for change, err := range archive.Rows[schema.Change](ctx, s) {
		if err != nil {
			r.Logger.Warn("cannot tell whether sensitive groups changed: "+err.Error(), "event", "sensitive_change", "snapshot", s.Number)
		} else if r.policy.IsSensitive(change) {
			counts[change.GroupEmail]++
		}
	}
	for _, group := range slices.Sorted(maps.Keys(counts)) {
		r.Logger.Warn(fmt.Sprintf("the sensitive group %s changed", group),
			"event", "sensitive_change", "group", group, "changes", counts[group], "snapshot", s.Number)
	}
}
