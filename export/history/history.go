package history

import (
	"context"
	"errors"
	"fmt"
	"sort"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/schema"
)

// History is an archive that has at least one snapshot. It knows the snapshots that
// there were when it was opened, and is not safe for concurrent use.
type History struct {
	*archive.Archive
	// OnRemark, if not nil, is told once of each thing that the user should know about how a question was read.
	OnRemark func(string)

	numbers []int // ascending, and never empty
	// hasLostOldest is true if the archive lacks its first snapshots, and with them the events that those stored.
	hasLostOldest bool
	remarked      map[string]bool
	// leavesOut, if not nil, says which members the record does without.
	leavesOut func(*schema.Member) bool
	// These are read at first need.
	all        []*archive.Snapshot
	whole      *record
	groupNames *identity.Directory
	near       namesNear
	older      olderRows
}

func (h *History) remark(text string) {
	if text != "" && h.OnRemark != nil && !h.remarked[text] {
		h.remarked[text] = true
		h.OnRemark(text)
	}
}

// Open opens an archive for questions.
func Open(ctx context.Context, location string) (*History, error) {
	a, err := archive.Open(ctx, location)
	if err != nil {
		return nil, err
	}
	h, err := New(ctx, a)
	if err != nil {
		_ = a.Close()
	}
	return h, err
}

// New is Open for an archive that is open already. Closing either closes both.
func New(ctx context.Context, a *archive.Archive) (*History, error) {
	numbers, err := a.Numbers(ctx)
	if err != nil {
		return nil, err
	}
	if len(numbers) == 0 {
		return nil, fmt.Errorf("%s has no snapshots. Check --archive, or run `groupsnap export` "+
			"(or `groupsnap demo`, to try it out)", a.Location())
	}
	return &History{Archive: a, numbers: numbers, hasLostOldest: numbers[0] != 1, remarked: map[string]bool{}}, nil
}

func (h *History) last() int { return h.numbers[len(h.numbers)-1] }

// All returns every snapshot, oldest first.
func (h *History) All(ctx context.Context) ([]*archive.Snapshot, error) {
	if h.all == nil {
		all, err := h.Snapshots(ctx, h.numbers[0], h.last())
		if err != nil {
			return nil, err
		}
		h.all = all
	}
	return h.all, nil
}

// ErrTooEarly marks the error for a time before the first snapshot.
var ErrTooEarly = errors.New("before the first snapshot")

// tooEarlyError means that a time is before the first snapshot.
type tooEarlyError struct {
	asked Ref
	first *archive.Snapshot
}

func (e *tooEarlyError) Error() string {
	return fmt.Sprintf("no snapshot shows %s: it is before the first snapshot, taken %s",
		e.asked.text, FormatTime(e.first.StartedAt))
}

func (*tooEarlyError) Unwrap() error { return ErrTooEarly }

// At returns the snapshot that a reference names.
func (h *History) At(ctx context.Context, ref Ref) (*archive.Snapshot, error) {
	switch {
	case ref.number > h.last():
		return nil, fmt.Errorf("there is no snapshot %d: the latest is %d. Write a date as 2026-03-31",
			ref.number, h.last())
	case ref.number > 0:
		return h.Snapshot(ctx, ref.number)
	case ref.end.IsZero():
		return h.Snapshot(ctx, h.last())
	}
	var failure error
	later := sort.Search(len(h.numbers), func(i int) bool {
		s, err := h.Snapshot(ctx, h.numbers[i])
		if err != nil {
			failure = err
		}
		return err != nil || !s.StartedAt.Before(ref.end)
	})
	switch {
	case failure != nil:
		return nil, failure
	case later == 0:
		first, err := h.Snapshot(ctx, h.numbers[0])
		if err != nil {
			return nil, err
		}
		return nil, &tooEarlyError{ref, first}
	case later == len(h.numbers):
		return h.Snapshot(ctx, h.last())
	}
	// Not numbers[later-1]: if a manifest is missing in between, that must be an error.
	return h.Snapshot(ctx, h.numbers[later]-1)
}

// WithPart returns the snapshot that a reference names, if it has the part. For a
// time, or the latest, it returns the last snapshot by then that has it.
func (h *History) WithPart(ctx context.Context, ref Ref, part archive.Part) (*archive.Snapshot, error) {
	s, err := h.At(ctx, ref)
	if err != nil {
		return nil, err
	}
	holder, err := s.LastWith(ctx, part)
	switch {
	case err != nil:
		return nil, err
	case holder == nil:
		return nil, errNotCollected(s, part)
	case holder != s && ref.number > 0:
		return nil, fmt.Errorf("snapshot %d has no %s: they were not collected. Snapshot %d has them",
			s.Number, part, holder.Number)
	}
	return holder, nil
}

func errNotCollected(s *archive.Snapshot, part archive.Part) error {
	return fmt.Errorf("snapshot %d has no %s: they were not collected. Export with --collect %s", s.Number, part, part)
}
