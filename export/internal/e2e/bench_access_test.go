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
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

// writeBusyYear writes 365 daily snapshots of 5,000 groups and 100,000 memberships. Each day 50 people move to
// another group, which makes 100 changes and 200 events. Exporting them all would take a quarter of an hour, so
// only the first is exported. The others link to its files, but for their changes, their events and the last members.
func writeBusyYear(b *testing.B) *world {
	return writeYearOf(b, sandbox.Options{Groups: 5000, Members: 100000}, everything...)
}

func writeYearOf(b *testing.B, size sandbox.Options, parts ...archive.Part) *world {
	w := newWorld(b, size)
	w.config.Collect = parts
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

// The dataset is told that it has the year already, so that only the stretches are loaded.
func BenchmarkAccessTable(b *testing.B) {
	w := writeYearOf(b, sandbox.Options{Groups: 50000, Members: 1000000}, archive.Members, archive.Activity)
	w.name = cloud.NewName()
	w.config.BigQuery = w.name + ".snap"
	uploaded := pretendLoaded(w)
	b.Setenv("GOMEMLIMIT", "345MiB") // just above the estimate, since Go uses what it is allowed
	u := measure(b, "load", "--archive", w.config.Archive, "--bigquery", w.config.BigQuery)
	if uploaded.Load() == 0 {
		b.Fatal("the stretches were not loaded")
	}
	b.ReportMetric(u.seconds, "s")
	b.ReportMetric(u.cpu, "cpu-s")
	b.ReportMetric(u.megabytes, "MB")
	b.ReportMetric(float64(uploaded.Load())/1e6, "uploaded-MB")
}

// pretendLoaded fills the snapshots table alone, and counts the bytes of later uploads instead of storing them.
func pretendLoaded(w *world) *atomic.Int64 {
	b := w.t
	empty := company(b)
	empty.config.BigQuery = w.config.BigQuery
	empty.tenant.Replace(nil)
	empty.export()
	snapshots := must(w.archive().Snapshots(b.Context(), 1, 365))(b)
	var summaries []schema.Snapshot
	var totals []schema.Stamp
	for _, s := range snapshots {
		summaries = append(summaries, schema.Snapshot{Stamp: s.Stamp(), ManifestSHA256: s.SHA256, MembersRows: new(0)})
		totals = append(totals, s.Stamp())
	}
	cloud.BigQuery.Edit(w.config.BigQuery+".snapshots", func(t *cloudtest.Table) { t.Rows = convert[[]cloudtest.Row](b, summaries) })
	cloud.BigQuery.Edit(w.config.BigQuery+".totals", func(t *cloudtest.Table) { t.Rows = convert[[]cloudtest.Row](b, totals) })
	uploaded := new(atomic.Int64)
	onCloud(w, func(r *http.Request) bool { return r.Header.Get("Content-Range") != "" },
		func(rw http.ResponseWriter, r *http.Request, _ http.Handler) {
			uploaded.Add(must(io.Copy(io.Discard, r.Body))(b))
			if strings.HasSuffix(r.Header.Get("Content-Range"), "/*") {
				rw.Header().Set("X-Http-Status-Code-Override", "308")
				return
			}
			_, _ = io.WriteString(rw, `{"jobReference":{"jobId":"j"},"status":{"state":"DONE"}}`)
		})
	return uploaded
}
