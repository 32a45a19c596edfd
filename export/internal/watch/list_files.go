package watch

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/store"
)

const (
	listsDir = "state/watched"
	// listSuffix tells these lists from those of earlier versions, which lose a renamed group.
	listSuffix = ".v2.json"
	// maxSnapshotsBack bounds, in snapshots, how far back a run reads.
	maxSnapshotsBack = 200
)

func (w *Watch) fileOf(s *archive.Snapshot) string {
	sum := sha256.Sum256([]byte(s.SHA256 + w.Policy.SHA256()))
	return fmt.Sprintf("%s/%06d-%x%s", listsDir, s.Number, sum[:8], listSuffix)
}

// listOf reads a snapshot's list, or works it out if none was stored for this policy.
func (w *Watch) listOf(ctx context.Context, s *archive.Snapshot) (*watchList, error) {
	if w.list != nil && w.list.Snapshot == s.Number {
		return w.list, nil
	}
	l, err := w.readList(ctx, w.fileOf(s))
	if l == nil {
		l, err = w.buildList(ctx, s)
	}
	if err != nil {
		return nil, err
	}
	w.list = l
	return l, nil
}

// readList gives nil for a file that is missing or is no list.
func (w *Watch) readList(ctx context.Context, name string) (*watchList, error) {
	content, err := store.ReadSmall(ctx, w.Archive.Files(), name)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	l := &watchList{isStored: true}
	isSound := json.Unmarshal(content, l) == nil && l.Snapshot > 0 && !slices.Contains(l.Groups, nil)
	if !isSound {
		return nil, nil
	}
	return l, nil
}

// storeList adds what only a snapshot's own run works out, and stores the list.
func (w *Watch) storeList(ctx context.Context, s *archive.Snapshot, l *watchList) error {
	if l.isStored {
		return nil
	}
	unused, err := w.Policy.UnusedLines(ctx, s)
	if err != nil {
		return err
	}
	l.addUnmatched(unused, true)
	l.setToldIn(w.Outbox.Webhook != nil)
	if err := put(ctx, w.Archive.Files(), w.fileOf(s), l); err != nil {
		w.Logger.Info("looks will be slower until the next snapshot: " + err.Error())
	}
	return nil
}

// put stores a list or the state. If the name is taken, another run has just done the same.
func put[T watchList | lookState](ctx context.Context, files store.Store, name string, state *T) error {
	content, err := json.Marshal(state)
	if err == nil {
		_, err = store.Put(ctx, files, name, bytes.NewReader(content))
	}
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	return err
}

// listBefore gives the last list up to a snapshot, under whatever policy, and the snapshots from there on. Without
// one, it gives an empty list and the recent snapshots that had this policy, since those show its renames.
func (w *Watch) listBefore(ctx context.Context, s *archive.Snapshot) (*watchList, []*archive.Snapshot, error) {
	before, err := w.lastList(ctx, s.Number)
	if err != nil {
		return nil, nil, err
	}
	since := []*archive.Snapshot{s}
	for at := s; at.Number > before.Snapshot+1 && len(since) < maxSnapshotsBack; {
		at, err = at.Previous(ctx)
		if err != nil {
			return nil, nil, err
		}
		since = append(since, at)
		if before.Snapshot == 0 && at.PolicySHA256 != w.Policy.SHA256() {
			return before, since[:len(since)-1], nil
		}
	}
	return before, since, nil
}

func (w *Watch) lastList(ctx context.Context, upTo int) (*watchList, error) {
	for _, from := range []int{upTo - 1, 0} {
		names, err := w.Archive.Files().List(ctx, listsDir, fmt.Sprintf("%06d", from))
		if err != nil {
			return nil, err
		}
		for _, name := range slices.Backward(names) {
			if !strings.HasSuffix(name, listSuffix) || name >= fmt.Sprintf("%s/%06d", listsDir, upTo+1) {
				continue
			}
			l, err := w.readList(ctx, name)
			if l != nil || err != nil {
				return l, err
			}
		}
	}
	return &watchList{}, nil
}
