package draft_test

import (
	"errors"
	"io/fs"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/internal/layout"
	"github.com/groupsnap/groupsnap/schema"
)

func open(t *testing.T, location string) *draft.Target {
	target := expect.Must(draft.Open(t.Context(), location))(t)
	t.Cleanup(func() { _ = target.Close() })
	return target
}

// begin starts a draft a day after previous, with two groups and an empty table for each of the parts.
func begin(t *testing.T, target *draft.Target, previous *archive.Snapshot, parts ...archive.Part) *draft.Draft {
	at := time.Date(2026, 3, 1, 2, 0, 0, 0, time.UTC)
	if previous != nil {
		at = previous.StartedAt.AddDate(0, 0, 1)
	}
	d := target.Begin(previous, archive.Manifest{StartedAt: at, FinishedAt: at, Collected: parts})
	t.Cleanup(d.Abandon)
	groups := draft.NewWriter[schema.Group](t.Context(), d)
	expect.NoError(t, groups.Write(schema.Group{GroupID: "1"}, schema.Group{GroupID: "2"}))
	if d.Has(archive.Members) {
		draft.NewWriter[schema.Member](t.Context(), d)
	}
	if d.Has(archive.Settings) {
		draft.NewWriter[schema.Setting](t.Context(), d)
	}
	return d
}

func commit(t *testing.T, d *draft.Draft) *archive.Snapshot {
	t.Helper()
	return expect.Must(d.Commit(t.Context()))(t)
}

func commitSome(t *testing.T, target *draft.Target, count int) (snapshots []*archive.Snapshot) {
	var previous *archive.Snapshot
	for range count {
		previous = commit(t, begin(t, target, previous))
		snapshots = append(snapshots, previous)
	}
	return snapshots
}

func namesOf(s *archive.Snapshot) (names []string) {
	for _, file := range s.Files {
		names = append(names, file.Name)
	}
	return names
}

func inEachStore(t *testing.T, test func(*testing.T, *draft.Target)) {
	for name, location := range map[string]string{"folder": t.TempDir(), "bucket": "gs://" + fixture.Cloud.NewName()} {
		t.Run(name, func(t *testing.T) { test(t, open(t, location)) })
	}
}

func TestNobodySeesADraftUntilItIsCommitted(t *testing.T) {
	t.Parallel()
	inEachStore(t, func(t *testing.T, target *draft.Target) {
		d := begin(t, target, nil)
		expect.Must(d.Flush())(t)
		expect.Equal(t, expect.Must(target.Numbers(t.Context()))(t), nil)

		committed := commit(t, d)
		d.Abandon()
		stored := expect.Must(target.Latest(t.Context()))(t)
		expect.Equal(t, stored.SHA256, committed.SHA256)
		expect.Equal(t, len(fixture.Rows[schema.Group](t, stored)), 2)
		expect.Equal(t, expect.Must(stored.Verify(t.Context()))(t), nil)
		for _, file := range stored.Files {
			expect.Equal(t, file.Rows, 2)
		}
	})
}

func TestOneOfTwoDraftsGetsTheNumber(t *testing.T) {
	t.Parallel()
	inEachStore(t, func(t *testing.T, target *draft.Target) {
		loser := begin(t, target, nil)
		winner := commit(t, begin(t, target, nil))
		if _, err := loser.Commit(t.Context()); !errors.Is(err, fs.ErrExist) {
			t.Errorf("the second commit gave %v", err)
		}
		expect.Equal(t, expect.Must(target.Latest(t.Context()))(t).Folder, winner.Folder)
	})
}

func TestAnAbandonedDraftStoresNoOpenFile(t *testing.T) {
	t.Parallel()
	inEachStore(t, func(t *testing.T, target *draft.Target) {
		d := begin(t, target, nil, archive.Members)
		written := expect.Must(d.Flush("groups"))(t)
		expect.Set(t, namesOf(written), []string{"groups.csv", "groups.jsonl.gz"})
		expect.Equal(t, len(fixture.Rows[schema.Group](t, written)), 2)

		d.Abandon()
		stored := expect.Must(target.Files().List(t.Context(), layout.Snapshots, ""))(t)
		expect.Set(t, stored, []string{d.Folder + "/groups.csv", d.Folder + "/groups.jsonl.gz"})
	})
}

func TestAFileThatCannotBeStoredStopsTheCommit(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t).InBucket()
	isMembers := func(r *http.Request) bool { return strings.HasSuffix(r.URL.Query().Get("name"), "members.csv") }
	w.OnCloud(isMembers, fixture.Failing(403, "forbidden"))
	target := open(t, w.Config.Archive)
	_, err := begin(t, target, nil, archive.Members).Commit(t.Context())
	expect.Error(t, err, "no access")
	expect.Equal(t, expect.Must(target.Numbers(t.Context()))(t), nil)
}

func TestADraftGoesOnFromThePreviousSnapshot(t *testing.T) {
	t.Parallel()
	target := open(t, t.TempDir())
	d := begin(t, target, nil, archive.Members, archive.Settings)
	at := d.StartedAt
	unread := []archive.LogGap{{Log: "admin", From: at.Add(-time.Hour), To: at}}
	d.ActivityReadTo["admin"] = at
	d.ActivityUnread = unread
	d.ListedAt[archive.Labels] = at
	first := commit(t, d)

	next := begin(t, target, first, archive.Members)
	expect.Equal(t, next.Number, 2)
	expect.Equal(t, next.PreviousSHA256, first.SHA256)
	expect.Equal(t, next.Parts, map[archive.Part]archive.Span{
		archive.Members: {First: 1, Last: 2}, archive.Settings: {First: 1, Last: 1},
	})
	expect.Equal(t, next.ActivityReadTo, map[string]time.Time{"admin": at})
	expect.Equal(t, next.ActivityUnread, unread)
	expect.Equal(t, next.ListedAt, map[archive.Part]time.Time{archive.Labels: at})

	// A run that starts over reads the previous snapshot again.
	next.ActivityReadTo["admin"] = next.StartedAt
	expect.Equal(t, first.ActivityReadTo["admin"], at)
}
