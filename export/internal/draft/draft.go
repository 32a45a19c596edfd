package draft

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/layout"
	"github.com/groupsnap/groupsnap/export/internal/store"
)

var errAbandoned = errors.New("the draft was abandoned")

// Draft is a snapshot that is being written. Nobody sees it until Commit.
// It is not safe for concurrent use.
type Draft struct {
	archive.Manifest
	target  *Target
	uploads []*upload
}

// Begin starts the snapshot that follows previous, which is nil for the first.
// It fills in the manifest's format, number, chain and folder, and how far each part was read before.
func (t *Target) Begin(previous *archive.Snapshot, m archive.Manifest) *Draft {
	m.Format = archive.Format
	m.Number = 1
	m.Parts = map[archive.Part]archive.Span{}
	m.Files = nil
	m.ActivityReadTo = map[string]time.Time{}
	m.ListedAt = map[archive.Part]time.Time{}
	if previous != nil {
		m.Number = previous.Number + 1
		m.PreviousSHA256 = previous.SHA256
		m.ActivityUnread = previous.ActivityUnread
		maps.Copy(m.Parts, previous.Parts)
		maps.Copy(m.ActivityReadTo, previous.ActivityReadTo)
		maps.Copy(m.ListedAt, previous.ListedAt)
	}
	for _, part := range m.Collected {
		span := archive.Span{First: m.Number, Last: m.Number}
		if earlier, ok := m.Parts[part]; ok {
			span.First = earlier.First
		}
		m.Parts[part] = span
	}
	m.Folder = layout.NewFolder(m.Number, m.StartedAt)
	t.begun.Store(m.Folder, true)
	return &Draft{Manifest: m, target: t}
}

// Flush finishes the files of the named tables, or of all tables, and returns
// the draft as it stands, so that they can be read back.
func (d *Draft) Flush(tables ...string) (*archive.Snapshot, error) {
	return d.finish(func(name string) bool {
		table, _, _ := strings.Cut(name, ".")
		return len(tables) == 0 || slices.Contains(tables, table)
	})
}

func (d *Draft) finish(chosen func(name string) bool) (*archive.Snapshot, error) {
	var finishing errgroup.Group
	var finished, open []*upload
	for _, u := range d.uploads {
		if chosen(u.file.Name) {
			finished = append(finished, u)
			finishing.Go(u.finish)
		} else {
			open = append(open, u)
		}
	}
	d.uploads = open
	if err := finishing.Wait(); err != nil {
		return nil, err
	}
	for _, u := range finished {
		d.Files = append(d.Files, u.file)
	}
	return d.target.Uncommitted(d.Manifest), nil
}

// Commit finishes every file and then stores the manifest. It fails if another
// run has taken the number.
func (d *Draft) Commit(ctx context.Context) (*archive.Snapshot, error) {
	if _, err := d.Flush(); err != nil {
		return nil, err
	}
	content, err := d.Encode()
	if err != nil {
		return nil, err
	}
	stored, err := store.Put(ctx, d.target.files, layout.Manifest(d.Number), bytes.NewReader(content))
	if err != nil {
		return nil, err
	}
	d.target.begun.Delete(d.Folder)
	snapshot := d.target.Uncommitted(d.Manifest)
	snapshot.SHA256 = stored.SHA256()
	return snapshot, nil
}

// Abandon stops the files that are still open, so that they are not stored.
// It does nothing after Commit.
func (d *Draft) Abandon() {
	for _, u := range d.uploads {
		u.end(errAbandoned)
	}
	d.uploads = nil
}
