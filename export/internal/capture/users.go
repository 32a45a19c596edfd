package capture

import (
	"cmp"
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
	users := map[string]*schema.User{}
	deleted := map[string]*schema.User{}
	at := job.Draft.StartedAt
	_, tracked := job.Draft.ListedAt[archive.Users]
	failure := job.Workspace.Users(job.reading, false, func(u *schema.User) { users[u.UserID] = u })
	if failure == nil && len(users) == 0 {
		failure = errors.New("Google listed no accounts at all")
	}
	if failure != nil {
		rec.addProblem(archive.Users, nil, failure)
		clear(users)
	} else if err := job.Workspace.Users(job.reading, true, func(u *schema.User) { deleted[u.UserID] = u }); err != nil {
		rec.addProblem(archive.Users, nil, err)
	}

	var doubts []*gather.Doubt[schema.User]
	doubt := func(id string, known *schema.User, answers ...*schema.User) {
		doubts = append(doubts, &gather.Doubt[schema.User]{Key: id, Known: known, Readings: answers, Same: decide.SameUser})
	}
	for known, err := range archive.Rows[schema.User](ctx, last) {
		if err != nil {
			return err
		}
		switch id, listed := known.UserID, decide.KeepUser(&known, users[known.UserID], at); {
		case failure != nil:
			users[id] = &known
		case listed == nil && (known.State == schema.UserDeleted || deleted[id] != nil):
			users[id] = decide.DeletedUser(&known, deleted[id], at)
		case listed == nil || !decide.SameUser(&known, listed):
			doubt(id, &known, listed)
		}
	}
	for id, user := range users {
		if isNew := user.ReadAt.IsZero(); !isNew {
			continue
		}
		users[id] = decide.KeepUser(nil, user, at)
		if tracked {
			doubt(id, nil, user)
		}
	}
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
		users[id] = cmp.Or(users[id], decide.DeletedUser(nil, listed, at))
	}
	if failure == nil {
		job.Draft.ListedAt[archive.Users] = at
	}
	return writeUsers(ctx, job, users)
}

func writeUsers(ctx context.Context, job Job, users map[string]*schema.User) error {
	out := draft.NewWriter[schema.User](ctx, job.Draft)
	for _, id := range slices.Sorted(maps.Keys(users)) {
		if user := users[id]; user != nil {
			user.Stamp = job.Draft.Stamp()
			if user.NonEditableAliases == nil { // a carried row can be older than the column, and a list is never null
				user.NonEditableAliases = []string{}
			}
			if err := out.Write(*user); err != nil {
				return err
			}
		}
	}
	return nil
}

func probeUsers(ctx context.Context, google *workspace.Client, _ ProbeOptions) error {
	return google.ProbeUsers(ctx)
}
