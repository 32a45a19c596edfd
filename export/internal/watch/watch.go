package watch

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/audit"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/internal/notify"
)

// Watch is one run's watch over the sensitive groups.
type Watch struct {
	Policy  *audit.Policy
	Collect []archive.Part
	Archive *draft.Target
	Outbox  *notify.Outbox
	Logger  *slog.Logger
	Now     func() time.Time

	// The last of each that was worked out, since the log and the message need the same.
	list      *watchList
	lastFound *foundChanges
}

// IsPossible reports whether a policy can make any group sensitive, with these parts.
func IsPossible(policy *audit.Policy, collect []archive.Part) bool {
	return len(policy.SensitiveGroups()) > 0 || readsGrants(collect) && policy.HasSensitiveRoles()
}

func readsGrants(collect []archive.Part) bool {
	return slices.Contains(collect, archive.Roles) || slices.Contains(collect, archive.IAM)
}

func (w *Watch) isOn() bool { return IsPossible(w.Policy, w.Collect) }

func (w *Watch) collects(part archive.Part) bool { return slices.Contains(w.Collect, part) }

// Follow does what a committed snapshot calls for: it logs the sensitive changes, stores the list, and names the
// policy's lines that match nothing, which it also returns. No failure here is the run's.
func (w *Watch) Follow(ctx context.Context, s *archive.Snapshot) (unmatched []string) {
	if w.Policy.SHA256() == "" {
		return nil
	}
	if w.isOn() {
		w.logChanges(ctx, s)
		w.updateState(ctx, s)
	}
	l, err := w.listOf(ctx, s)
	if err == nil {
		err = w.storeList(ctx, s, l)
	}
	if err != nil {
		w.Logger.Warn("cannot tell whether each line of the policy matches: "+err.Error(), "event", "policy_unmatched")
		return nil
	}
	if len(l.Duties.Unread) > 0 {
		w.warnOfDuties(s, someOf(l.Duties.Unread))
	}
	return w.reportUnmatched(ctx, s, l)
}

// tell owes the room a message about the watch itself. A snapshot has one of each name.
func (w *Watch) tell(ctx context.Context, snapshot int, name, title string, notes []string) {
	w.Outbox.Owe(ctx, snapshot, name, notify.Message{
		Event: notify.EventWatch, Title: "groupsnap: " + title,
		Notes: notes[:min(len(notes), notify.MaxItems)], NoteCount: len(notes),
	})
}
