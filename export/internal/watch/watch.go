package watch

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/audit"
	"github.com/groupsnap/groupsnap/export/internal/draft"
)

// Watch is one run's watch over the sensitive groups.
type Watch struct {
	Policy  *audit.Policy
	Collect []archive.Part
	Archive *draft.Target
	Logger  *slog.Logger
	Now     func() time.Time
}

// IsPossible reports whether a policy can make any group sensitive, with these parts.
func IsPossible(policy *audit.Policy, collect []archive.Part) bool {
	readsGrants := slices.Contains(collect, archive.Roles) || slices.Contains(collect, archive.IAM)
	return len(policy.SensitiveGroups()) > 0 || readsGrants && policy.HasSensitiveRoles()
}

func (w *Watch) isOn() bool { return IsPossible(w.Policy, w.Collect) }

// Prepare stores what looks need of a snapshot. prompt is nil unless a look prompted it.
func (w *Watch) Prepare(ctx context.Context, s *archive.Snapshot, prompt *Difference) {
	if !w.isOn() {
		return
	}
	if err := Save(ctx, w.Archive.Files(), s, w.Policy, prompt); err != nil {
		w.Logger.Info("looks will be slower until the next snapshot: " + err.Error())
	}
}
