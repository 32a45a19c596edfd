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

const diaryDir = "state/looks"

// diary is what looks remember. Each version is a new file, written only when something in it has changed.
type diary struct {
	// Snapshot is the last one whose changes have been crossed off.
	Snapshot int                      `json:"snapshot"`
	Version  int                      `json:"version"`
	Pending  []pending                `json:"pending,omitempty"`
	Unread   map[string]unreadStretch `json:"unread,omitempty"` // by group id
	// IsHourly is true once the room has been told that snapshots come hourly.
	IsHourly bool `json:"is_hourly,omitempty"`

	stored []byte // the entries as they were read
	isOld  bool   // it was written for an earlier snapshot
}

func (d *diary) entries() []byte {
	content, _ := json.Marshal(diary{Pending: d.Pending, Unread: d.Unread, IsHourly: d.IsHourly}) // it holds only plain values
	return content
}

func (d *diary) isEmpty() bool { return len(d.Pending)+len(d.Unread) == 0 && !d.IsHourly }

// openDiary reads the latest version, and crosses off what the snapshots up to head have recorded.
func (w *Watch) openDiary(ctx context.Context, head *archive.Snapshot) (*diary, error) {
	names, err := w.Archive.Files().List(ctx, diaryDir, fmt.Sprintf("%06d", max(0, head.Number-recentPast)))
	if err != nil {
		return nil, err
	}
	names = slices.DeleteFunc(names, func(name string) bool { return !strings.HasSuffix(name, ".json") })
	d := &diary{}
	if len(names) > 0 {
		content, err := store.ReadSmall(ctx, w.Archive.Files(), names[len(names)-1])
		if err != nil {
			return nil, err
		}
		if err := json.Unmarshal(content, d); err != nil {
			w.Logger.Warn("what earlier looks saw is lost, since "+names[len(names)-1]+" is damaged", "event", "look_unread")
			d = &diary{Version: len(names)}
		}
	}
	d.stored = d.entries()
	d.isOld = d.Snapshot < head.Number
	if d.isOld && len(d.Pending) > 0 {
		later, err := w.Archive.Snapshots(ctx, d.Snapshot+1, head.Number)
		if err != nil {
			return nil, err
		}
		if err := d.crossOff(ctx, later); err != nil {
			return nil, err
		}
	}
	d.Snapshot = max(d.Snapshot, head.Number)
	return d, nil
}

// saveDiary also carries entries forward to each new snapshot, so that they stay within the recent past.
func (w *Watch) saveDiary(ctx context.Context, d *diary) {
	if bytes.Equal(d.stored, d.entries()) && (d.isEmpty() || !d.isOld) {
		return
	}
	d.Version++
	if err := put(ctx, w.Archive.Files(), fmt.Sprintf("%s/%06d-%08d.json", diaryDir, d.Snapshot, d.Version), d); err != nil {
		w.warnOfDiary(err)
	}
}

func (w *Watch) warnOfDiary(err error) {
	w.Logger.Warn("what looks have seen may be told late or twice: "+err.Error(), "event", "message_failed")
}

// crossOffRecorded keeps the next quiet look from having to.
func (w *Watch) crossOffRecorded(ctx context.Context, s *archive.Snapshot) {
	d, err := w.openDiary(ctx, s)
	if err != nil {
		w.warnOfDiary(err)
		return
	}
	w.saveDiary(ctx, d)
}
