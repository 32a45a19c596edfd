package history

import (
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
)

// logRetention is how far back Google's audit log goes.
const logRetention = 180 * 24 * time.Hour

// findReach works out how far before the first snapshot the stored log goes, and where it has holes.
func (r *record) findReach() {
	first := r.times[r.first]
	logs := r.latest().ActivityReadTo
	r.begins = first
	if len(logs) == 0 {
		return
	}
	i := slices.IndexFunc(r.snapshots, func(s *archive.Snapshot) bool { return len(s.ActivityReadTo) == len(logs) })
	r.begins = min(first, r.times[i]-int64(logRetention))
	for log := range logs {
		r.logHoles = r.logHoles.union(r.readOf(log).complement()...)
	}
	r.logHoles = r.logHoles.intersect(interval{r.begins, r.times[len(r.times)-1]})
	// Walking back from the first snapshot is sound only as far as the log has no hole.
	if before := r.logHoles.intersect(interval{always, first}); len(before) > 0 {
		r.unlogged = intervals{{always, before[len(before)-1].to}}
	}
}

// readOf gives the times for which one log is stored. A run that reads it gets all that
// Google still has, but for the stretches that it leaves to later runs.
func (r *record) readOf(log string) (read intervals) {
	var reached time.Time
	for i, s := range r.snapshots {
		if !s.ActivityReadTo[log].After(reached) {
			continue
		}
		reached = s.ActivityReadTo[log]
		var left intervals
		for _, gap := range s.ActivityUnread {
			if gap.Log == log {
				left = left.union(interval{gap.From.UnixNano(), gap.To.UnixNano()})
			}
		}
		read = read.union(left.complement().intersect(interval{r.times[i] - int64(logRetention), reached.UnixNano()})...)
	}
	return read
}

// logGap says in words what the log lacks of a time, if anything.
func (r *record) logGap(asked interval) string {
	const loss = "times are only as exact as the snapshots, and access that came and went between two is missing."
	last := r.snapshots[max(0, r.position(r.latest().Parts[archive.Activity].Last))]
	holes := r.logHoles.intersect(asked)
	switch {
	case len(r.latest().ActivityReadTo) == 0 && !last.Has(archive.Activity):
		return "The audit log is not collected, so " + loss + " Export with --collect members,activity."
	case r.unlogged.overlaps(asked):
		return "The audit log from before the first snapshot was not all read, so someone may be missing."
	case len(holes) > 0:
		return "The audit log was not all read between " + FormatTime(*timeOf(holes[0].from)) + " and " +
			FormatTime(*timeOf(holes[len(holes)-1].to)) + ". Where it was not, " + loss
	case slices.ContainsFunc(last.Problems, func(p archive.Problem) bool { return p.Part == archive.Activity }):
		return "The audit log could not all be read. Where it could not, " + loss
	}
	return ""
}
