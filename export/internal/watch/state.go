package watch

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/store"
)

const (
	lookStateDir = "state/looks"
	// lookStateName takes the snapshot and the version, so that the latest sorts last.
	lookStateName = lookStateDir + "/%06d-%08d.json"
)

// lookState is what looks remember. Each version is a new file, written only when something in it has changed.
type lookState struct {
	// Snapshot is the last one whose changes have been dropped from Pending.
	Snapshot int                    `json:"snapshot"`
	Version  int                    `json:"version"`
	Pending  []pending              `json:"pending,omitempty"`
	Unread   map[string]unreadSince `json:"unread,omitempty"` // by group id
	// IsHourly is true once the room has been told that snapshots come hourly.
	IsHourly bool `json:"is_hourly,omitempty"`

	stored []byte // the entries as they were read, or nil if their file was damaged
	isOld  bool   // it was written for an earlier snapshot
}

func (state *lookState) entries() []byte {
	entries := lookState{Pending: state.Pending, Unread: state.Unread, IsHourly: state.IsHourly}
	content, _ := json.Marshal(entries) // it holds only plain values
	return content
}

func (state *lookState) isEmpty() bool {
	return len(state.Pending)+len(state.Unread) == 0 && !state.IsHourly
}

// readState reads the latest version, and drops what the snapshots up to head have recorded.
func (w *Watch) readState(ctx context.Context, head *archive.Snapshot) (*lookState, error) {
	names, err := w.Archive.Files().List(ctx, lookStateDir, fmt.Sprintf("%06d", max(0, head.Number-maxSnapshotsBack)))
	if err != nil {
		return nil, err
	}
	names = slices.DeleteFunc(names, func(name string) bool { return !strings.HasSuffix(name, ".json") })
	state := &lookState{}
	state.stored = state.entries()
	if len(names) > 0 {
		state, err = w.readVersion(ctx, names[len(names)-1])
		if err != nil {
			return nil, err
		}
	}
	state.isOld = state.Snapshot < head.Number
	if state.isOld && len(state.Pending) > 0 {
		later, err := w.Archive.Snapshots(ctx, state.Snapshot+1, head.Number)
		if err != nil {
			return nil, err
		}
		if err := state.dropRecorded(ctx, later); err != nil {
			return nil, err
		}
	}
	state.Snapshot = max(state.Snapshot, head.Number)
	return state, nil
}

// readVersion gives an empty state for a damaged file. Saving that stores the version after the damaged one.
func (w *Watch) readVersion(ctx context.Context, name string) (*lookState, error) {
	content, err := store.ReadSmall(ctx, w.Archive.Files(), name)
	if err != nil {
		return nil, err
	}
	state := &lookState{}
	if err := json.Unmarshal(content, state); err != nil {
		w.Logger.Warn("what earlier looks saw is lost, since "+name+" is damaged", "event", "look_unread")
		state = &lookState{}
		_, _ = fmt.Sscanf(name, lookStateName, &state.Snapshot, &state.Version) // they stay 0 for a name that is not ours
		return state, nil                                                       //nolint:nilerr // the warning tells of it, and looks must go on
	}
	state.stored = state.entries()
	return state, nil
}

// saveState also carries entries forward to each new snapshot, so that they stay within the recent past.
func (w *Watch) saveState(ctx context.Context, state *lookState) {
	if bytes.Equal(state.stored, state.entries()) && (state.isEmpty() || !state.isOld) {
		return
	}
	state.Version++
	name := fmt.Sprintf(lookStateName, state.Snapshot, state.Version)
	if err := put(ctx, w.Archive.Files(), name, state); err != nil {
		w.warnOfState(err)
	}
}

func (w *Watch) warnOfState(err error) {
	w.Logger.Warn("what looks have seen may be told late or twice: "+err.Error(), "event", "message_failed")
}

// updateState drops what a snapshot has recorded, so that the next quiet look need not.
func (w *Watch) updateState(ctx context.Context, s *archive.Snapshot) {
	state, err := w.readState(ctx, s)
	if err != nil {
		w.warnOfState(err)
		return
	}
	w.saveState(ctx, state)
}
