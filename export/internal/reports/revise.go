package reports

import (
	"context"
	"fmt"
	"sort"
	"strconv"
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/lease"
	"github.com/groupsnap/groupsnap/schema"
)

const (
	// checkedDir holds the last snapshot whose news is in the reports.
	checkedDir = "state/reports-checked"
	// maxSnapshotsBack bounds, in snapshots, how far back a run searches for news.
	maxSnapshotsBack = 200
	// basisMark, with a number, says which snapshots an edition was made from.
	basisPrefix = "basis-"
)

// newsOf gives, by the name of a period, the last snapshot that learnt something of it since the last check.
func (r *Schedule) newsOf(ctx context.Context, periods []period, s *archive.Snapshot) (map[string]int, error) {
	checked, err := r.checked().Last(ctx, s.Number-maxSnapshotsBack)
	if err != nil || checked >= s.Number {
		return nil, err
	}
	snapshots, err := r.Archive.Snapshots(ctx, max(1, checked, s.Number-maxSnapshotsBack), s.Number)
	if err != nil {
		return nil, err
	}
	news := map[string]int{}
	recent := history.Recent(r.Archive.Archive, snapshots, nil)
	for _, p := range periods {
		during, err := recent.During(ctx, p.Span)
		if err != nil {
			return nil, err
		}
		for change, err := range during.Changes(ctx) {
			if err != nil {
				return nil, err
			}
			news[p.name] = max(news[p.name], change.Snapshot)
		}
	}
	err = r.addAttributions(ctx, periods, snapshots[1:], news)
	return news, err
}

// addAttributions adds the snapshots that learnt who made one of a period's changes, or when.
func (r *Schedule) addAttributions(
	ctx context.Context, periods []period, snapshots []*archive.Snapshot, news map[string]int,
) error {
	windows := map[int]history.Span{} // by snapshot, the time since the one before
	for a, err := range archive.RowsAcross[schema.Attribution](ctx, snapshots) {
		if err != nil {
			return err
		}
		if _, isKnown := windows[a.ChangeSnapshot]; !isKnown {
			pair, err := r.Archive.Snapshots(ctx, max(1, a.ChangeSnapshot-1), a.ChangeSnapshot)
			if err != nil {
				return err
			}
			windows[a.ChangeSnapshot] = history.Span{From: pair[0].StartedAt, To: pair[len(pair)-1].StartedAt}
		}
		for _, p := range periods {
			isTimedIn := a.ChangedAt != nil && p.overlaps(history.Span{From: *a.ChangedAt, To: *a.ChangedAt})
			if isTimedIn || p.overlaps(windows[a.ChangeSnapshot]) {
				news[p.name] = max(news[p.name], a.Snapshot)
			}
		}
	}
	return nil
}

func (p period) overlaps(s history.Span) bool { return s.From.Before(p.To) && !s.To.Before(p.From) }

func (r *Schedule) checked() lease.Checkpoint {
	return lease.Checkpoint{Files: r.Archive.Files(), Dir: checkedDir}
}

func basisFile(snapshot int) string { return fmt.Sprintf("%s%06d", basisPrefix, snapshot) }

// basisOf gives the last snapshot that an edition knew of. Earlier versions left no such file, and wrote a report at the
// first snapshot after its period, or later.
func (r *Schedule) basisOf(ctx context.Context, e edition, head int) (basis int, err error) {
	names, err := r.Archive.Files().List(ctx, e.taskDir(), "")
	for _, name := range names {
		if number, isBasis := strings.CutPrefix(name, e.taskDir()+"/"+basisPrefix); isBasis {
			snapshot, _ := strconv.Atoi(number)
			basis = max(basis, snapshot)
		}
	}
	if err != nil || basis > 0 {
		return basis, err
	}
	basis = 1 + sort.Search(head, func(i int) bool {
		s, readErr := r.Archive.Snapshot(ctx, i+1)
		if readErr != nil {
			err = readErr
			return true
		}
		return !s.StartedAt.Before(e.To)
	})
	return basis, err
}
