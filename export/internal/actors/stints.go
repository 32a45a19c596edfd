package actors

import (
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

// stint is a membership that, by the events, began and ended.
type stint struct {
	start, end    *act
	actor         string
	group, member []name
	before, after *archive.Snapshot // the snapshots on either side
}

// stints pairs each addition with the act that ends it, if that is after the
// horizon and a snapshot has been taken since.
func (h *History) stints(horizon time.Time) []*stint {
	var stints []*stint
	type ending struct {
		end           *act
		group, member string
	}
	byEnding := map[ending]*stint{}
	newest := h.snapshots[len(h.snapshots)-1]
	for _, start := range h.acts {
		if start.verb != added || start.at.Before(h.snapshots[0].StartedAt) {
			continue
		}
		w := window{start.at.Add(time.Nanosecond), newest.StartedAt, newest.Number}
		s := &stint{start: start, actor: start.actor, group: h.following(start.subject, w),
			member: h.following(start.member, w)}
		acts := inOrder(slices.Concat(h.actsAbout(s.group, s.member), h.actsAbout(s.group, nil), h.actsAbout(s.member, nil)))
		i := slices.IndexFunc(acts, func(a *act) bool { return a.verb == removed || a.verb == deleted })
		if i < 0 || acts[i].at.Before(horizon) {
			continue
		}
		s.end = acts[i]
		// Two additions with one end are one stint: the removal between them was not logged.
		key := ending{s.end, keyAt(s.group, s.end.at), keyAt(s.member, s.end.at)}
		if first := byEnding[key]; first != nil {
			if first.actor != s.actor {
				first.actor = ""
			}
			continue
		}
		s.before, s.after = h.snapshots[h.firstFrom(w.from)-1], h.snapshots[h.firstFrom(s.end.at)]
		if byEnding[key] = s; !slices.ContainsFunc(h.snapshots, s.wasReadBy) {
			stints = append(stints, s)
		}
	}
	return stints
}

// wasReadBy reports whether a snapshot read the group's members in the midst of the stint.
// It then saw the member, or the events do not tell the whole story.
func (s *stint) wasReadBy(snapshot *archive.Snapshot) bool {
	unread := func(p archive.Problem) bool {
		return p.Part == archive.Members && (p.GroupID == "" || hasKey(s.group, p.GroupID, p.GroupEmail))
	}
	return snapshot.StartedAt.After(s.start.at) && snapshot.FinishedAt.Before(s.end.at) &&
		snapshot.Has(archive.Members) && !slices.ContainsFunc(snapshot.Problems, unread)
}

// firstFrom gives the index of the first snapshot that began at or after t.
func (h *History) firstFrom(t time.Time) int {
	i, _ := slices.BinarySearchFunc(h.snapshots, t, func(s *archive.Snapshot, t time.Time) int {
		return s.StartedAt.Compare(t)
	})
	return i
}

// following gives the names that whoever has a key at the window's start goes by,
// also after a rename that a snapshot saw and no event tells of.
func (h *History) following(key string, w window) []name {
	names := h.forward(key, w)
	if last := names[0]; last.to.Equal(w.to) {
		i := slices.IndexFunc(h.nextName[last.key], func(c schema.Change) bool { return w.found(c.Stamp) })
		if i >= 0 {
			names = append(h.forward(h.nextName[last.key][i].NewValue, last.window), names...)
		}
	}
	return names
}

// keyAt is the newest of the names that holds at t.
func keyAt(names []name, t time.Time) string {
	for _, n := range names {
		if n.holds(t) {
			return n.key
		}
	}
	return names[0].key
}

func hasKey(names []name, keys ...string) bool {
	return slices.ContainsFunc(names, func(n name) bool { return slices.Contains(keys, n.key) })
}
