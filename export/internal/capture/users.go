package capture

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/decide"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/internal/gather"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/schema"
)

var errShortListing = errors.New("Google's listing was short. What was known was found by asking for it; " +
	"anything new may be missing")

// recordUsers stores the organisation's accounts. They give no changes, but leavers
// are judged by them, so a difference needs two witnesses here too.
func recordUsers(ctx context.Context, job Job, _ *tenant, rec *recorder) error {
	last, err := job.Previous.LastWith(ctx, archive.Users)
	if err != nil {
		return err
	}
	users := accounts{}
	failure := job.Workspace.Users(job.reading, false, users.add)
	if failure == nil && len(users) == 0 {
		failure = errors.New("Google listed no accounts at all")
	}
	if failure != nil {
		rec.addProblem(archive.Users, nil, failure)
		return carryUsers(ctx, job, last)
	}
	deleted := accounts{}
	if err := job.Workspace.Users(job.reading, true, deleted.add); err != nil {
		rec.addProblem(archive.Users, nil, err)
	}
	doubts, err := users.compareWith(ctx, job, last, deleted)
	if err != nil {
		return err
	}
	at := job.Draft.StartedAt
	gather.SettleSome(job.reading, doubts, func(ctx context.Context, d *gather.Doubt[schema.User]) (*schema.User, error) {
		user, err := job.Workspace.User(ctx, d.Key)
		return decide.KeepUser(d.Known, user, at), err
	})
	for _, d := range doubts {
		users[d.Key] = d.Value
		switch {
		case d.Err != nil:
			rec.addProblem(archive.Users, nil, d.Err)
		case d.Value == nil && d.Known != nil:
			users[d.Key] = decide.DeletedUser(d.Known, deleted[d.Key], at)
		case d.Value != nil && d.Readings[0] == nil:
			rec.addProblem(archive.Users, nil, errShortListing)
		}
	}
	for id, listed := range deleted {
		if users[id] == nil {
			users[id] = decide.DeletedUser(nil, listed, at)
		}
	}
	job.Draft.ListedAt[archive.Users] = at
	return writeUsers(ctx, job, users)
}

// accounts holds users by id. An entry is nil for a listed account that proved not to exist.
type accounts map[string]*schema.User

func (a accounts) add(user *schema.User) { a[user.UserID] = user }

// compareWith completes the listed accounts from the snapshot last, and gives a doubt for each that differs from it.
func (a accounts) compareWith(
	ctx context.Context, job Job, last *archive.Snapshot, deleted accounts,
) (doubts []*gather.Doubt[schema.User], err error) {
	at := job.Draft.StartedAt
	doubt := func(id string, known, listed *schema.User) {
		doubts = append(doubts, &gather.Doubt[schema.User]{
			Key: id, Known: known, Readings: []*schema.User{listed}, Same: decide.SameUser,
		})
	}
	isKnown := map[string]bool{}
	for known, err := range archive.Rows[schema.User](ctx, last) {
		if err != nil {
			return nil, err
		}
		id := known.UserID
		isKnown[id] = true
		listed := decide.KeepUser(&known, a[id], at)
		switch {
		case listed == nil && (known.State == schema.UserDeleted || deleted[id] != nil):
			a[id] = decide.DeletedUser(&known, deleted[id], at)
		case listed == nil || !decide.SameUser(&known, listed):
			doubt(id, &known, listed)
		default:
			a[id] = listed
		}
	}
	_, tracked := job.Draft.ListedAt[archive.Users]
	for id, listed := range a {
		if isKnown[id] {
			continue
		}
		a[id] = decide.KeepUser(nil, listed, at)
		if tracked {
			doubt(id, nil, a[id])
		}
	}
	return doubts, nil
}

// carryUsers copies the accounts of the snapshot last, which may be nil.
func carryUsers(ctx context.Context, job Job, last *archive.Snapshot) error {
	users := accounts{}
	for known, err := range archive.Rows[schema.User](ctx, last) {
		if err != nil {
			return err
		}
		users.add(&known)
	}
	return writeUsers(ctx, job, users)
}

func writeUsers(ctx context.Context, job Job, users accounts) error {
	out := draft.NewWriter[schema.User](ctx, job.Draft)
	for _, id := range slices.Sorted(maps.Keys(users)) {
		user := users[id]
		if user == nil {
			continue
		}
		user.Stamp = job.Draft.Stamp()
		if user.NonEditableAliases == nil { // a carried row can be older than the column, and a list is never null
			user.NonEditableAliases = []string{}
		}
		if err := out.Write(*user); err != nil {
			return err
		}
	}
	return nil
}

func probeUsers(ctx context.Context, google *workspace.Client, _ ProbeOptions) error {
	return google.ProbeUsers(ctx)
}
