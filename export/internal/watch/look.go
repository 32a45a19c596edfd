package watch

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/notify"
)

// Verdict is what a look found. The zero Verdict calls for a snapshot.
type Verdict struct {
	// Unchanged is true if every group was read, and none differs. Unknown is true if none differs of those that were.
	Unchanged, Unknown bool
	// Deferred says why a difference must wait for its snapshot.
	Deferred string
	// Unread names each group that could not be read, with the cause.
	Unread []string
	// UnreadAccepted is true if the policy accepts the problem of each of those.
	UnreadAccepted bool
	// Unmatched names the sensitive lines, and those of separation_of_duties, that match nothing.
	Unmatched []string
}

// Look compares the watched groups with head, which may be nil. It fails if none can be read, unless the
// policy accepts that.
func (w *Watch) Look(ctx context.Context, google Google, head *archive.Snapshot) (Verdict, error) {
	if !w.canCompareWith(head) {
		deferred, _, err := w.allowance(ctx)
		return Verdict{Deferred: deferred}, err
	}
	l, err := w.listOf(ctx, head)
	if err != nil {
		return Verdict{}, err
	}
	seen, err := compareWithGoogle(ctx, google, head, l)
	if err != nil {
		return Verdict{}, err
	}
	seen.unread = append(seen.unread, w.unknownHolders(head)...)
	isAccepted, err := w.acceptUnread(ctx, head, seen.unread)
	if err != nil {
		return Verdict{}, err
	}
	if seen.answered == 0 && !isAccepted {
		return Verdict{}, whyNothingWasRead(l, seen)
	}
	state, err := w.readState(ctx, head)
	if err != nil {
		return Verdict{}, err
	}
	defer w.saveState(ctx, state)
	w.noteUnread(ctx, state, seen.unread)
	verdict := Verdict{UnreadAccepted: isAccepted}
	for _, group := range seen.unread {
		verdict.Unread = append(verdict.Unread, group.String())
	}
	verdict.Unmatched, _ = l.unmatchedTexts()
	isWorthASnapshot := w.noteDifferences(ctx, state, seen)
	switch {
	case len(seen.differences) == 0 && len(seen.unread) == 0:
		verdict.Unchanged = true
	case len(seen.differences) == 0:
		verdict.Unknown = true
	case !isWorthASnapshot:
		verdict.Deferred = fmt.Sprintf("%d snapshots did not record it, so it waits for the next regular one", mostTries)
	default:
		verdict.Deferred, err = w.pace(ctx, state)
	}
	return verdict, err
}

func (w *Watch) canCompareWith(head *archive.Snapshot) bool {
	parts := []archive.Part{archive.Members, archive.Settings}
	if w.Policy.HasSensitiveRoles() {
		parts = append(parts, archive.Roles, archive.IAM)
	}
	isLacking := func(part archive.Part) bool { return w.collects(part) && !head.Has(part) }
	return head != nil && !slices.ContainsFunc(parts, isLacking)
}

// whyNothingWasRead explains a look that read no group.
func whyNothingWasRead(l *watchList, seen *lookResult) error {
	if len(seen.unread) > 0 {
		return fmt.Errorf("none can be read, such as %s: %w", seen.unread[0].address, seen.unread[0].cause)
	}
	texts, isTold := l.unmatchedTexts()
	err := errors.New("there are none: " + strings.Join(texts, "; "))
	if isTold && len(texts) > 0 {
		return notify.ToldError{Err: err}
	}
	return err
}
