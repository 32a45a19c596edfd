package e2e

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/internal/layout"
	"github.com/groupsnap/groupsnap/schema"
)

const bucketLatency = 60 * time.Millisecond

// longHistory is a bucket with snapshots of the small company, up to now. In each, one person joins
// a group and another leaves, with their audit events, and each tenth revises an actor.
//
// Exporting thousands would take too long. So two are exported, and the others repeat the second's changes
// and events under new names and times, and hold the first's other files as they are.
type longHistory struct {
	*fixture.World
	bucket *cloudtest.Bucket
	files  map[string][]byte // by hash
	zip    *gzip.Writer
}

func newLongHistory(t testing.TB, count int, every, latency time.Duration) *longHistory {
	h := &longHistory{fixture.Company(t, fixture.Everything...), &cloudtest.Bucket{Latency: latency}, map[string][]byte{}, gzip.NewWriter(nil)}
	began := time.Now().UTC().Truncate(time.Second).Add(-time.Duration(count) * every)
	h.SetClock(began.Add(-time.Hour))
	first := h.Export()
	h.Add("finance@example.com", "person@example.com")
	h.Export()
	h.Remove("finance@example.com", "person@example.com")
	third := h.Export()
	second := expect.Must(third.Previous(t.Context()))(t)
	changes := append(fixture.Rows[schema.Change](t, second), fixture.Rows[schema.Change](t, third)...)
	events := append(fixture.Rows[schema.Event](t, second), fixture.Rows[schema.Event](t, third)...)
	for _, file := range first.Files {
		h.files[file.SHA256] = expect.Must(os.ReadFile(filepath.Join(h.Config.Archive, first.Folder, file.Name)))(t)
	}

	previous := h.commit(&first.Manifest)
	for number := 2; number <= count; number++ {
		m := first.Manifest
		m.Number, m.PreviousSHA256, m.StartedAt = number, previous, first.StartedAt.Add(time.Duration(number-1)*every)
		m.FinishedAt, m.Folder, m.Files = m.StartedAt, layout.NewFolder(number, m.StartedAt), slices.Clone(m.Files)
		m.Parts, m.ActivityReadTo = maps.Clone(m.Parts), maps.Clone(m.ActivityReadTo)
		for part := range m.Parts {
			m.Parts[part] = archive.Span{First: 1, Last: number}
		}
		for log := range m.ActivityReadTo {
			m.ActivityReadTo[log] = m.StartedAt
		}
		h.addChanges(&m, every, changes, events, number == count)
		previous = h.commit(&m)
	}
	server := httptest.NewServer(h.bucket)
	t.Cleanup(server.Close)
	t.Setenv("STORAGE_EMULATOR_HOST", server.Listener.Addr().String())
	h.Config.Archive = "gs://" + cloudtest.BucketName
	h.SetClock(time.Now())
	return h
}

// addChanges has person N join in snapshot N, and leave in the next. The first half of the models is the joining.
func (h *longHistory) addChanges(m *archive.Manifest, every time.Duration, modelChanges []schema.Change, modelEvents []schema.Event, isLast bool) {
	var changes []schema.Change
	var events []schema.Event
	at := m.StartedAt.Add(-every / 2)
	for i, c := range modelChanges {
		if i == 0 && isLast || i == 1 && m.Number == 2 {
			continue
		}
		person := fmt.Sprintf("person%d@example.com", m.Number-i)
		c.Stamp, c.ChangeNumber, c.Since, c.ChangedAt = m.Stamp(), len(changes)+1, m.StartedAt.Add(-every), &at
		c.MemberEmail, c.MemberID = person, fmt.Sprint(9_000_000+m.Number-i)
		changes = append(changes, c)
		for _, e := range modelEvents[i*len(modelEvents)/2 : (i+1)*len(modelEvents)/2] {
			e.Stamp, e.EventID, e.EventTime = m.Stamp(), fmt.Sprint(m.Number, "-", len(events)), at
			e.Parameters, e.MemberKey = strings.ReplaceAll(e.Parameters, e.MemberKey, person), person
			events = append(events, e)
		}
	}
	setTable(h, m, changes)
	setTable(h, m, events)
	if m.Number%10 == 0 {
		setTable(h, m, []schema.Attribution{{Stamp: m.Stamp(), ChangeSnapshot: m.Number - 1, ChangeNumber: 1, Actor: fixture.Admin, ChangedAt: new(at.Add(-every))}})
	}
}

func setTable[T schema.Record](h *longHistory, m *archive.Manifest, rows []T) {
	var text, zipped bytes.Buffer
	h.zip.Reset(&zipped)
	csv, jsonl := expect.Must(schema.NewCSVWriter[T](&text))(h.T), layout.NewRowEncoder(h.zip)
	for i := range rows {
		expect.NoError(h.T, csv.Write(&rows[i]))
		expect.NoError(h.T, jsonl.Encode(&rows[i]))
	}
	expect.NoError(h.T, h.zip.Close())
	for suffix, content := range map[string][]byte{layout.CSV: text.Bytes(), layout.JSONL: zipped.Bytes()} {
		file := archive.File{Name: schema.TableOf[T]().Name + suffix, Rows: len(rows), Bytes: int64(len(content)), SHA256: fmt.Sprintf("%x", sha256.Sum256(content))}
		m.Files[slices.IndexFunc(m.Files, func(f archive.File) bool { return f.Name == file.Name })] = file
		h.files[file.SHA256] = content
	}
}

func (h *longHistory) commit(m *archive.Manifest) (hash string) {
	for _, file := range m.Files {
		h.bucket.Put(m.Folder+"/"+file.Name, h.files[file.SHA256])
	}
	content := expect.Must(m.Encode())(h.T)
	h.bucket.Put(layout.Manifest(m.Number), content)
	return fmt.Sprintf("%x", sha256.Sum256(content))
}

// report runs a command, and gives its seconds, CPU seconds and requests to the bucket.
func (h *longHistory) report(b *testing.B, name string, args ...string) {
	h.bucket.Requests.Store(0)
	u := measure(b, append(args, "--archive", h.Config.Archive)...)
	b.ReportMetric(u.seconds, name+"s")
	b.ReportMetric(u.cpu, name+"cpu-s")
	b.ReportMetric(float64(h.bucket.Requests.Load()), name+"requests")
	b.ReportMetric(0, "ns/op")
}

var schedules = []struct {
	name  string
	every time.Duration
}{{"daily", 24 * time.Hour}, {"hourly", time.Hour}}

func BenchmarkBucketYear(b *testing.B) {
	for _, schedule := range schedules {
		b.Run(schedule.name, func(b *testing.B) {
			h := newLongHistory(b, int(365*24*time.Hour/schedule.every), schedule.every, bucketLatency)
			day := func(ago int) string { return time.Now().AddDate(0, 0, -ago).Format(time.DateOnly) }
			hr := filepath.Join(b.TempDir(), "hr.csv")
			left := expect.Must(h.Archive().Snapshot(b.Context(), 100))(b).StartedAt.Format(time.RFC3339)
			fixture.WriteFile(b, hr, []byte("Work Email,Termination Date\nperson100@example.com,"+left))
			for _, question := range [][2]string{
				{"changes", "changes --from 1 --member person100@example.com"},
				{"changes-by-date", "changes --from " + day(270) + " --to " + day(180)},
				{"access", "access --group finance@example.com --during " + day(180)},
				{"leavers", "leavers " + hr},
				{"report", "report --from 1 --out " + filepath.Join(b.TempDir(), "r.html")},
			} {
				b.Run(question[0], func(b *testing.B) {
					args := append(strings.Fields(question[1]), "--cache-dir", b.TempDir())
					h.report(b, "first-", args...)
					h.report(b, "again-", args...)
				})
			}
			b.Run("verify-last-month", func(b *testing.B) { h.report(b, "", "verify", "--from", day(30)) })
			b.Run("verify", func(b *testing.B) { h.report(b, "", "verify") })
		})
	}
}

func BenchmarkBucketExport(b *testing.B) {
	for _, schedule := range schedules {
		for _, days := range []int{14, 365} {
			b.Run(fmt.Sprint(schedule.name, "/days=", days), func(b *testing.B) {
				h := newLongHistory(b, days*int(24*time.Hour/schedule.every), schedule.every, bucketLatency)
				h.WithSensitive("finance@example.com")
				args := []string{"export", "--api-endpoint", h.Config.APIEndpoint, "--collect", "all", "--rate", "1000000", "--policy", h.Config.Policy}
				h.report(b, "export-", args...)
				h.report(b, "look-", append(args, "--if-changed")...)
				expect.Equal(b, expect.Must(h.Archive().Latest(b.Context()))(b).IfChanged, false)
			})
		}
	}
}

// BenchmarkBucketFunction measures the function's second run, so with a comparison, on one
// core and with the memory limit that Terraform sets for the smallest instance.
func BenchmarkBucketFunction(b *testing.B) {
	args := []string{
		"--api-endpoint", startSandbox(b, "--groups", "50000", "--members", "1000000"),
		"--archive", "gs://" + fixture.Cloud.NewName(), "--rate", "100000000",
	}
	measure(b, append([]string{"export"}, args...)...)
	cmd := command(b, append([]string{"serve", "--port", "0"}, args...)...)
	cmd.Env = append(os.Environ(), "GOMEMLIMIT=400MiB", "GOMAXPROCS=1", "GOGC=100")
	url := serving(b, cmd, expect.Must(cmd.StderrPipe())(b))
	post := func() (*http.Response, error) {
		return http.DefaultClient.Do(expect.Must(http.NewRequestWithContext(b.Context(), http.MethodPost, url, nil))(b))
	}
	began := time.Now()
	response, err := post()
	for tries := 0; err != nil && tries < 100; tries++ { // it prints its address before it listens
		time.Sleep(50 * time.Millisecond)
		response, err = post()
	}
	expect.NoError(b, err)
	defer response.Body.Close()
	expect.Text(b, string(expect.Must(io.ReadAll(response.Body))(b)), `"snapshot":2`, `"groups_rows":50000`)
	b.ReportMetric(time.Since(began).Seconds(), "s")
	b.ReportMetric(peakMegabytes(b, cmd.Process.Pid), "MB")
}
