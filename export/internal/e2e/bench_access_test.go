package e2e

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

// writeBusyYear writes 365 daily snapshots of 5,000 groups and 100,000 memberships. Each day 50 people move to
// another group, which makes 100 changes and 200 events. Exporting them all would take a quarter of an hour, so
// only the first is exported. The others link to its files, but for their changes, their events and the last members.
func writeBusyYear(b *testing.B) *fixture.World {
	return writeYearOf(b, sandbox.Options{Groups: 5000, Members: 100000}, fixture.Everything...)
}

func writeYearOf(b *testing.B, size sandbox.Options, parts ...archive.Part) *fixture.World {
	w := fixture.Generated(b, size)
	w.Config.Collect = parts
	first := w.Export()
	groups, members := fixture.Rows[schema.Group](b, first), fixture.Rows[schema.Member](b, first)
	held := map[membership]bool{}
	for _, m := range members {
		held[membership{m.GroupID, m.MemberID}] = true
	}
	target := expect.Must(draft.Open(b.Context(), w.Config.Archive))(b)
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
			c.Stamp, c.ChangeNumber, c.Since, c.Actor, c.ChangedAt = next.Stamp(), number, previous.StartedAt, fixture.Admin, &at
			c.GroupID, c.GroupEmail, c.MemberID, c.MemberEmail = who.GroupID, who.GroupEmail, who.MemberID, who.Email
			c.MemberType, c.MemberStatus, c.MemberExternal = who.Type, who.Status, who.External
			expect.NoError(b, changes.Write(c))
			for log, form := range map[string][2]string{
				"admin":             {adminName, `{"GROUP_EMAIL":%q,"USER_EMAIL":%q}`},
				"groups_enterprise": {enterpriseName, `{"group_id":%q,"member_id":%q}`},
			} {
				expect.NoError(b, events.Write(schema.Event{
					Stamp: c.Stamp, EventID: fmt.Sprintf("%016x%016x", random.Uint64(), random.Uint64()), EventTime: at, Application: log,
					Name: form[0], Actor: fixture.Admin, GroupKey: who.GroupEmail, MemberKey: who.Email, Parameters: fmt.Sprintf(form[1], who.GroupEmail, who.Email),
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
			expect.NoError(b, draft.NewWriter[schema.Member](b.Context(), next).Write(members...))
		}
		expect.Must(next.Flush())(b)
		for _, file := range first.Files {
			if !slices.ContainsFunc(next.Files, func(f archive.File) bool { return f.Name == file.Name }) {
				expect.NoError(b, os.Link(filepath.Join(w.Config.Archive, first.Folder, file.Name), filepath.Join(w.Config.Archive, next.Folder, file.Name)))
				next.Files = append(next.Files, file)
			}
		}
		previous = expect.Must(next.Commit(b.Context()))(b)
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
		u := measure(b, append(strings.Fields(question[1]), "--archive", w.Config.Archive)...)
		b.ReportMetric(u.seconds, question[0]+"-s")
		b.ReportMetric(u.cpu, question[0]+"-cpu-s")
		b.ReportMetric(u.megabytes, question[0]+"-MB")
	}
}

// The dataset is told that it has the year already, so that only the stretches are loaded.
func BenchmarkAccessTable(b *testing.B) {
	w := writeYearOf(b, sandbox.Options{Groups: 50000, Members: 1000000}, archive.Members, archive.Activity)
	w.CloudName = fixture.Cloud.NewName()
	w.Config.BigQuery = w.CloudName + ".snap"
	uploaded := pretendLoaded(w)
	b.Setenv("GOMEMLIMIT", "345MiB") // just above the estimate, since Go uses what it is allowed
	u := measure(b, "load", "--archive", w.Config.Archive, "--bigquery", w.Config.BigQuery)
	if uploaded.Load() == 0 {
		b.Fatal("the stretches were not loaded")
	}
	b.ReportMetric(u.seconds, "s")
	b.ReportMetric(u.cpu, "cpu-s")
	b.ReportMetric(u.megabytes, "MB")
	b.ReportMetric(float64(uploaded.Load())/1e6, "uploaded-MB")
}

// pretendLoaded fills the snapshots table alone, and counts the bytes of later uploads instead of storing them.
func pretendLoaded(w *fixture.World) *atomic.Int64 {
	b := w.T
	empty := fixture.Company(b)
	empty.Config.BigQuery = w.Config.BigQuery
	empty.Tenant.Replace(nil)
	empty.Export()
	snapshots := expect.Must(w.Archive().Snapshots(b.Context(), 1, 365))(b)
	var summaries []schema.Snapshot
	var totals []schema.Stamp
	for _, s := range snapshots {
		summaries = append(summaries, schema.Snapshot{Stamp: s.Stamp(), ManifestSHA256: s.SHA256, MembersRows: new(0)})
		totals = append(totals, s.Stamp())
	}
	fixture.Cloud.BigQuery.Edit(w.Config.BigQuery+".snapshots", func(t *cloudtest.Table) { t.Rows = fixture.Convert[[]cloudtest.Row](b, summaries) })
	fixture.Cloud.BigQuery.Edit(w.Config.BigQuery+".totals", func(t *cloudtest.Table) { t.Rows = fixture.Convert[[]cloudtest.Row](b, totals) })
	uploaded := new(atomic.Int64)
	w.OnCloud(func(r *http.Request) bool { return r.Header.Get("Content-Range") != "" },
		func(rw http.ResponseWriter, r *http.Request, _ http.Handler) {
			uploaded.Add(expect.Must(io.Copy(io.Discard, r.Body))(b))
			if strings.HasSuffix(r.Header.Get("Content-Range"), "/*") {
				rw.Header().Set("X-Http-Status-Code-Override", "308")
				return
			}
			_, _ = io.WriteString(rw, `{"jobReference":{"jobId":"j"},"status":{"state":"DONE"}}`)
		})
	return uploaded
}
