package e2e

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

// writeBusyYear writes 365 daily snapshots of 5,000 groups and 100,000 memberships. Each day 50 people move to
// another group, which makes 100 changes and 200 events. Exporting them all would take a quarter of an hour, so
// only the first is exported. The others link to its files, but for their changes, their events and the last members.
func writeBusyYear(b *testing.B) *world {
	w := newWorld(b, sandbox.Options{Groups: 5000, Members: 100000})
	w.config.Collect = everything
	first := w.export()
	groups, members := rows[schema.Group](b, first), rows[schema.Member](b, first)
	held := map[membership]bool{}
	for _, m := range members {
		held[membership{m.GroupID, m.MemberID}] = true
	}
	target := must(draft.Open(b.Context(), w.config.Archive))(b)
	defer target.Close()
	random, previous := rand.New(rand.NewPCG(1, 1)), first
	for day := 1; day < 365; day++ {
		m := first.Manifest
		m.StartedAt = first.StartedAt.AddDate(0, 0, day)
		m.FinishedAt, m.ActivityReadTo = m.StartedAt, maps.Clone(m.ActivityReadTo)
		for log := range m.ActivityReadTo {
			m.ActivityReadTo[log] = m.StartedAt
		}
		next := target.Begin(previous, m)
		changes, events := draft.NewWriter[schema.Change](b.Context(), next), draft.NewWriter[schema.Event](b.Context(), next)
		number := 0
		record := func(c schema.Change, who schema.Member, adminName, enterpriseName string) {
			number++
			at := previous.StartedAt.Add(time.Duration(number) * 10 * time.Minute)
			c.Stamp, c.ChangeNumber, c.Since, c.Actor, c.ChangedAt = next.Stamp(), number, previous.StartedAt, admin, &at
			c.GroupID, c.GroupEmail, c.MemberID, c.MemberEmail = who.GroupID, who.GroupEmail, who.MemberID, who.Email
			c.MemberType, c.MemberStatus, c.MemberExternal = who.Type, who.Status, who.External
			check(b, changes.Write(c))
			for log, form := range map[string][2]string{
				"admin":             {adminName, `{"GROUP_EMAIL":%q,"USER_EMAIL":%q}`},
				"groups_enterprise": {enterpriseName, `{"group_id":%q,"member_id":%q}`},
			} {
				check(b, events.Write(schema.Event{
					Stamp: c.Stamp, EventID: fmt.Sprintf("%016x%016x", random.Uint64(), random.Uint64()), EventTime: at, Application: log,
					Name: form[0], Actor: admin, GroupKey: who.GroupEmail, MemberKey: who.Email, Parameters: fmt.Sprintf(form[1], who.GroupEmail, who.Email),
				}))
			}
		}
		for number < 100 {
			who, to := &members[random.IntN(len(members))], pick(random, groups...)
			if who.Type == schema.TypeUser && !held[membership{to.GroupID, who.MemberID}] && !who.ReadAt.Equal(m.StartedAt) {
				record(schema.Change{Kind: schema.MemberRemoved, OldValue: who.Role}, *who, "REMOVE_GROUP_MEMBER", "remove_member")
				who.GroupID, who.GroupEmail, who.ReadAt, held[membership{to.GroupID, who.MemberID}] = to.GroupID, to.Email, m.StartedAt, true
				record(schema.Change{Kind: schema.MemberAdded, NewValue: who.Role}, *who, "ADD_GROUP_MEMBER", "add_member")
			}
		}
		if day == 364 {
			slices.SortStableFunc(members, func(a, b schema.Member) int { return cmp.Compare(a.GroupID, b.GroupID) })
			for i := range members {
				members[i].Stamp, members[i].ReadAt = next.Stamp(), m.StartedAt
			}
			check(b, draft.NewWriter[schema.Member](b.Context(), next).Write(members...))
		}
		must(next.Flush())(b)
		for _, file := range first.Files {
			if !slices.ContainsFunc(next.Files, func(f archive.File) bool { return f.Name == file.Name }) {
				check(b, os.Link(filepath.Join(w.config.Archive, first.Folder, file.Name), filepath.Join(w.config.Archive, next.Folder, file.Name)))
				next.Files = append(next.Files, file)
			}
		}
		previous = must(next.Commit(b.Context()))(b)
	}
	return w
}

func BenchmarkAccessOverAYear(b *testing.B) {
	w := writeBusyYear(b)
	for _, question := range [][2]string{
		{"group", "access --group finance@example.com"},
		{"person", "access --member raj.mehta@example.com"},
		{"tenant-csv", "access --format csv"},
		{"tenant-table", "access"},
	} {
		u := measure(b, append(strings.Fields(question[1]), "--archive", w.config.Archive)...)
		b.ReportMetric(u.seconds, question[0]+"-s")
		b.ReportMetric(u.cpu, question[0]+"-cpu-s")
		b.ReportMetric(u.megabytes, question[0]+"-MB")
	}
}
