package watch

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
)

// unreadSince says since when looks have not been able to read a group.
type unreadSince struct {
	Since time.Time `json:"since"`
	// IsTold is true once the room has been told, and IsAlerted once the log has the entry that raises the alert.
	IsTold    bool `json:"is_told"`
	IsAlerted bool `json:"is_alerted,omitempty"`
}

// unknownHolders stands for the groups that cannot be watched, since no snapshot could read which have a sensitive role.
func (w *Watch) unknownHolders(head *archive.Snapshot) (groups []unreadGroup) {
	for _, part := range []archive.Part{archive.Roles, archive.IAM} {
		if w.Policy.HasSensitiveRoles() && w.collects(part) && head.ListedAt[part].IsZero() {
			groups = append(groups, unreadGroup{
				id: string(part), address: "the holders of sensitive_roles", parts: []archive.Part{part},
				cause: fmt.Errorf("no snapshot has been able to read the part %s", part),
			})
		}
	}
	return groups
}

// acceptUnread sets isAccepted in the groups whose every unread part the policy accepts, as it would in a snapshot.
// It reports whether there are some, and no others.
func (w *Watch) acceptUnread(ctx context.Context, head *archive.Snapshot, groups []unreadGroup) (bool, error) {
	if len(groups) == 0 {
		return false, nil
	}
	policy, err := w.Policy.WithHolders(ctx, head)
	if err != nil {
		return false, err
	}
	for i, group := range groups {
		asSnapshot := archive.Manifest{StartedAt: w.Now()}
		for _, part := range group.parts {
			problem := archive.Problem{Part: part, GroupID: group.id, GroupEmail: group.address}
			asSnapshot.Problems = append(asSnapshot.Problems, problem)
		}
		policy.Accept(&asSnapshot)
		groups[i].isAccepted = !slices.ContainsFunc(asSnapshot.Problems, func(p archive.Problem) bool { return p.Accepted == "" })
	}
	return !slices.ContainsFunc(groups, func(g unreadGroup) bool { return !g.isAccepted }), nil
}

// noteUnread logs and keeps the groups that a look could not read. Of each for which that lasts an hour, and which the policy
// does not accept, it tells the room and the alert once.
func (w *Watch) noteUnread(ctx context.Context, state *lookState, groups []unreadGroup) {
	stillUnread := map[string]unreadSince{}
	var unaccepted, notes, keys []string
	raisesAlert := false
	for _, group := range groups {
		unread, isKnown := state.Unread[group.id]
		if !isKnown {
			unread.Since = w.Now()
		}
		if group.isAccepted {
			stillUnread[group.id] = unreadSince{Since: unread.Since} // so that it is told when the acceptance expires
			continue
		}
		unaccepted = append(unaccepted, group.String())
		hasLasted := w.Now().Sub(unread.Since) >= time.Hour
		if hasLasted && !unread.IsAlerted {
			unread.IsAlerted = true
			raisesAlert = true
		}
		if hasLasted && !unread.IsTold && w.Outbox.Webhook != nil {
			unread.IsTold = true
			since := history.FormatTime(unread.Since)
			notes = append(notes, "Since "+since+", "+group.String())
			keys = append(keys, group.id, since)
		}
		stillUnread[group.id] = unread
	}
	state.Unread = stillUnread
	if len(unaccepted) > 0 {
		w.Logger.Warn("a change could go unseen in "+someOf(unaccepted), "event", "look_unread", "alert", raisesAlert)
	}
	if len(notes) > 0 {
		w.tell(ctx, state.Snapshot, nameFor("unread", keys), "a watched group cannot be read", notes)
	}
}
