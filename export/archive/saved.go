package archive

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"path"
	"slices"
	"time"
)

// Save keeps the draft's groups, members and settings for a later run, and abandons the rest.
// Saved work is no part of the history.
func (d *Draft) Save(ctx context.Context) error {
	defer d.Abandon()
	kept := []string{string(Groups) + jsonlSuffix, string(Members) + jsonlSuffix, string(Settings) + jsonlSuffix}
	if _, err := d.finish(func(name string) bool { return slices.Contains(kept, name) }); err != nil {
		return err
	}
	content, err := json.Marshal(d.Manifest)
	if err != nil {
		return err
	}
	_, err = d.archive.create(ctx, d.Folder+"/"+savedName, bytes.NewReader(content))
	return err
}

// SavedWork returns the most advanced work that was saved on top of previous, began
// at or after since, is intact and passes fits. It returns nil if there is none.
func (a *Archive) SavedWork(ctx context.Context, previous *Snapshot, since time.Time, fits func(*Manifest) bool) (*Snapshot, error) {
	number, chain := 1, ""
	if previous != nil {
		number, chain = previous.Number+1, previous.SHA256
	}
	names, err := a.store.List(ctx, snapshotsDir, dayOf(since))
	if err != nil {
		return nil, err
	}
	var found []*Snapshot
	for _, name := range names {
		if _, n := matchNumber(folderPattern, name); n != number || path.Base(name) != savedName {
			continue
		}
		content, err := a.readSmall(ctx, name)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		m := &Manifest{}
		if json.Unmarshal(content, m) == nil && m.Format == Format && m.Folder == path.Dir(name) &&
			m.PreviousSHA256 == chain && !m.StartedAt.Before(since) && fits(m) {
			found = append(found, &Snapshot{Manifest: *m, archive: a})
		}
	}
	slices.SortFunc(found, func(x, y *Snapshot) int { return y.FinishedAt.Compare(x.FinishedAt) })
	for _, work := range found {
		if damage, err := work.checkFiles(ctx); err != nil || len(damage) == 0 {
			return work, err
		}
	}
	return nil, nil
}
