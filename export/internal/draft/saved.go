package draft

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"path"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/layout"
	"github.com/groupsnap/groupsnap/export/internal/store"
)

// Save keeps the draft's groups, members and settings for a later run, and abandons the rest.
// Saved work is no part of the history.
func (d *Draft) Save(ctx context.Context) error {
	defer d.Abandon()
	kept := []string{string(archive.Groups) + layout.JSONL, string(archive.Members) + layout.JSONL,
		string(archive.Settings) + layout.JSONL}
	if _, err := d.finish(func(name string) bool { return slices.Contains(kept, name) }); err != nil {
		return err
	}
	content, err := json.Marshal(d.Manifest)
	if err != nil {
		return err
	}
	_, err = store.Put(ctx, d.target.files, d.Folder+"/"+layout.SavedWork, bytes.NewReader(content))
	return err
}

// SavedWork returns the most advanced work that was saved on top of previous, began
// at or after since, is intact and passes fits. It returns nil if there is none.
func (t *Target) SavedWork(
	ctx context.Context, previous *archive.Snapshot, since time.Time, fits func(*archive.Manifest) bool,
) (*archive.Snapshot, error) {
	number := 1
	chain := ""
	if previous != nil {
		number = previous.Number + 1
		chain = previous.SHA256
	}
	names, err := t.files.List(ctx, layout.Snapshots, layout.Day(since))
	if err != nil {
		return nil, err
	}
	var found []*archive.Snapshot
	for _, name := range names {
		_, folderNumber := layout.FolderOf(name)
		if folderNumber != number || path.Base(name) != layout.SavedWork {
			continue
		}
		content, err := store.ReadSmall(ctx, t.files, name)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		m := &archive.Manifest{}
		if json.Unmarshal(content, m) != nil || m.Format != archive.Format || m.Folder != path.Dir(name) {
			continue
		}
		if m.PreviousSHA256 == chain && !m.StartedAt.Before(since) && fits(m) {
			found = append(found, t.Uncommitted(*m))
		}
	}
	slices.SortFunc(found, func(x, y *archive.Snapshot) int { return y.FinishedAt.Compare(x.FinishedAt) })
	for _, work := range found {
		damage, err := work.Verify(ctx)
		if err != nil || len(damage) == 0 {
			return work, err
		}
	}
	return nil, nil
}
