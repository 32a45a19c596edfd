package export

import (
	"errors"
	"fmt"
	"strings"

	"github.com/groupsnap/groupsnap/schema"
)

// ErrPaused means that a run was stopped, or neared its deadline, and saved
// what it had read. The next run goes on from there.
var ErrPaused = errors.New("stopped before the snapshot was whole. What was read is saved: " +
	"run again within 4 hours to go on from there")

// Result is what a run did.
type Result struct {
	// Snapshot sums up the committed snapshot, or is nil. It can be set beside an error from BigQuery.
	Snapshot *schema.Snapshot `json:"-"`
	// Repeated is true if the slot had its snapshot already.
	Repeated bool `json:"repeated"`
	// Loaded lists the snapshots that this run loaded into BigQuery.
	Loaded []int `json:"loaded"`
	// Calls counts the calls to Workspace.
	Calls int `json:"calls"`
	// AcceptLines is what to paste into the policy to accept the snapshot's problems.
	AcceptLines string `json:"accept_lines,omitempty"`
	// Unchanged is true if a look read every watched group and found no difference, and Busy if it left the
	// snapshot to another run.
	Unchanged bool `json:"-"`
	Busy      bool `json:"-"`
	// Unknown is true if a look found no difference, but could not read the groups in Unread.
	Unknown bool `json:"-"`
	// Deferred says why a look that found a difference took no snapshot yet.
	Deferred string `json:"-"`
	// Unmatched names the policy's lines that match nothing. A look leaves out the mere remarks.
	Unmatched []string `json:"unmatched,omitempty"`
	// Unread names the groups that a look without a snapshot could not read, each with the cause.
	Unread []string `json:"unread,omitempty"`
	// UnreadAccepted is true if the policy accepts the problem of each of those groups.
	UnreadAccepted bool `json:"unread_accepted,omitempty"`
	// Reports lists the files that this run wrote under reports/.
	Reports []string `json:"reports,omitempty"`
}

func (r Result) endsWithTheLook() bool { return r.Unchanged || r.Unknown || r.Deferred != "" }

// Outcome says in a word how a run ended.
type Outcome string

// The outcomes.
const (
	Complete   Outcome = "complete"
	Incomplete Outcome = "incomplete" // committed, but something could not be read
	Accepted   Outcome = "accepted"   // incomplete, but the policy accepts every problem
	Unchanged  Outcome = "unchanged"  // a look read every watched group, and found no difference
	Unknown    Outcome = "unknown"    // a look found no difference, but could not read every watched group
	Busy       Outcome = "busy"       // a look left the snapshot to another run
	Deferred   Outcome = "deferred"   // a look found a difference, whose snapshot must wait
	Paused     Outcome = "paused"
	Failed     Outcome = "failed"
)

// Summary is a run's end as `export --json` prints it and the function answers it.
// Its JSON is flat: these fields, those of Result, and the snapshot's columns.
type Summary struct {
	Outcome Outcome `json:"outcome"`
	Message string  `json:"message"`
	Result
	*schema.Snapshot
}

// Summary sums up the result and the error that Run returned with it.
func (r Result) Summary(err error) Summary {
	r.Loaded = append([]int{}, r.Loaded...)
	summary := Summary{Result: r, Snapshot: r.Snapshot}
	switch {
	case errors.Is(err, ErrPaused):
		summary.Outcome = Paused
		summary.Message = err.Error()
	case err != nil:
		summary.Outcome = Failed
		summary.Message = err.Error()
	case r.Busy:
		summary.Outcome = Busy
		summary.Message = "another run is taking a snapshot, so this look takes none"
	case r.Deferred != "":
		summary.Outcome = Deferred
		summary.Message = "a snapshot is due, but " + r.Deferred
	case r.Unknown:
		summary.Outcome = Unknown
		summary.Message = r.describeUnread()
	case r.Unchanged:
		summary.Outcome = Unchanged
		summary.Message = "no sensitive group differs from the last snapshot"
		if len(r.Unmatched) > 0 {
			summary.Message += ", but " + strings.Join(r.Unmatched, "; ")
		}
	case r.Snapshot.ProblemsAccepted:
		summary.Outcome = Accepted
		summary.Message = fmt.Sprintf("snapshot %d is committed, with accepted problems: %s",
			r.Snapshot.Snapshot, strings.Join(r.Snapshot.Problems, "; "))
	case !r.Snapshot.Complete:
		summary.Outcome = Incomplete
		summary.Message = fmt.Sprintf("snapshot %d is committed, but incomplete: %s", r.Snapshot.Snapshot,
			strings.Join(r.Snapshot.Problems, "; "))
	default:
		summary.Outcome = Complete
		summary.Message = fmt.Sprintf("snapshot %d is committed", r.Snapshot.Snapshot)
	}
	return summary
}

func (r Result) describeUnread() string {
	text := fmt.Sprintf("the look saw no difference, but of the watched groups %d could not be read", len(r.Unread))
	if r.UnreadAccepted {
		text += ", which the policy accepts"
	}
	if len(r.Unread) > 0 {
		text += ", such as " + r.Unread[0]
	}
	return text
}
