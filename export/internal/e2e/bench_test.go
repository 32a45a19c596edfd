package e2e

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

// Each benchmark runs the built binary, with the sandbox in a process of its own. Use -benchtime 1x.

func startSandbox(b *testing.B, args ...string) string {
	cmd := command(b, append([]string{"sandbox", "--port", "0"}, args...)...)
	return serving(b, cmd, expect.Must(cmd.StdoutPipe())(b))
}

// serving starts a server, and returns the address that it prints.
func serving(b *testing.B, cmd *exec.Cmd, out io.Reader) string {
	expect.NoError(b, cmd.Start())
	b.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	})
	return regexp.MustCompile(`http://\S+`).FindString(expect.Must(bufio.NewReader(out).ReadString('\n'))(b))
}

func getJSON(b *testing.B, client *http.Client, url string, into any) {
	response, err := client.Do(expect.Must(http.NewRequestWithContext(b.Context(), http.MethodGet, url, nil))(b))
	if err != nil {
		b.Error(err)
		return
	}
	defer response.Body.Close()
	if err := json.NewDecoder(response.Body).Decode(into); err != nil || response.StatusCode != http.StatusOK {
		b.Errorf("%s: %s, %v", url, response.Status, err)
	}
	_, _ = io.Copy(io.Discard, response.Body)
}

func traffic(b *testing.B, url string) (stats struct{ Calls, Refused float64 }) {
	getJSON(b, http.DefaultClient, url+"/sandbox/stats", &stats)
	return stats
}

// bareClient reads all that an export does, with 50 calls in flight to each API, and stores nothing.
// It starts on a page's groups while the next page is listed.
func bareClient(b *testing.B, url string) {
	client := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 128}}
	type page struct {
		Groups        []struct{ ID, Email string }
		NextPageToken string
	}
	eachPage := func(url string, slots chan bool, visit func(page)) {
		for token := ""; ; {
			var p page
			slots <- true
			getJSON(b, client, url+"&pageToken="+token, &p)
			<-slots
			if visit(p); p.NextPageToken == "" {
				return
			}
			token = p.NextPageToken
		}
	}
	var reads sync.WaitGroup
	directory, settings := make(chan bool, 50), make(chan bool, 50)
	eachPage(url+fixture.GroupsPath+"?customer=my_customer", make(chan bool, 1), func(p page) {
		for _, g := range p.Groups {
			reads.Go(func() { eachPage(url+fixture.GroupsPath+"/"+g.ID+"/members?maxResults=200", directory, func(page) {}) })
			reads.Go(func() { eachPage(url+fixture.SettingsPath+"/"+g.Email+"?alt=json", settings, func(page) {}) })
		}
	})
	reads.Wait()
}

type usage struct {
	seconds, cpu, megabytes float64
	log                     string
}

// measure runs the binary. Its peak memory is sampled, since the kernel's own figure includes this process's.
func measure(b *testing.B, args ...string) (u usage) {
	cmd := command(b, args...)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	began := time.Now()
	expect.NoError(b, cmd.Start())
	done := make(chan error)
	go func() { done <- cmd.Wait() }()
	for {
		select {
		case err := <-done:
			if err != nil {
				b.Fatalf("%v: %v: %s", args, err, &stderr)
			}
			u.seconds, u.cpu = time.Since(began).Seconds(), (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()
			u.log = stderr.String()
			return u
		case <-time.After(10 * time.Millisecond):
			u.megabytes = max(u.megabytes, peakMegabytes(b, cmd.Process.Pid))
		}
	}
}

var peakLine = regexp.MustCompile(`VmHWM:\s*(\d+)`)

// peakMegabytes is 0 for a process that has ended.
func peakMegabytes(b *testing.B, pid int) float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if match := peakLine.FindSubmatch(status); match != nil {
		return expect.Must(strconv.ParseFloat(string(match[1]), 64))(b) * 1024 / 1e6
	}
	return 0
}

// secondRun measures an export that has a snapshot to compare with.
func secondRun(b *testing.B, url, collect string) usage {
	args := []string{"export", "--api-endpoint", url, "--archive", b.TempDir(), "--collect", collect, "--rate", "100000000"}
	measure(b, args...)
	return measure(b, args...)
}

func BenchmarkThousandGroups(b *testing.B) {
	tenant := []string{"--groups", "1000", "--members", "17000", "--latency", "150ms", "--quota", "2400"}
	bare, url := startSandbox(b, tenant...), startSandbox(b, tenant...)
	began := time.Now()
	bareClient(b, bare)
	baseline := time.Since(began).Seconds()
	args := []string{"export", "--api-endpoint", url, "--archive", b.TempDir(), "--collect", "members,settings"}
	first, second := measure(b, args...), measure(b, args...)
	b.ReportMetric(baseline, "bare-s")
	b.ReportMetric(first.seconds, "first-s")
	b.ReportMetric(second.seconds, "second-s")
	b.ReportMetric(max(first.seconds, second.seconds)/baseline, "x-bare")
	b.ReportMetric(traffic(b, url).Calls/2, "calls")
	b.ReportMetric(traffic(b, bare).Calls, "calls-needed")
}

func BenchmarkPastTheQuota(b *testing.B) {
	// In the second case Google allows half of what --rate says.
	for _, c := range []struct{ groups, quota int }{{7000, 2400}, {3500, 1200}} {
		b.Run(fmt.Sprint("quota=", c.quota), func(b *testing.B) {
			url := startSandbox(b, "--groups", fmt.Sprint(c.groups), "--latency", "150ms", "--quota", fmt.Sprint(c.quota))
			u := measure(b, "export", "--api-endpoint", url, "--archive", b.TempDir())
			stats := traffic(b, url)
			b.ReportMetric(u.seconds, "s")
			b.ReportMetric(stats.Calls, "calls")
			b.ReportMetric(u.seconds/60/((stats.Calls-stats.Refused)/float64(c.quota)), "x-calls/quota")
			b.ReportMetric(100*stats.Refused/stats.Calls, "%-refused")
		})
	}
}

func BenchmarkLargeTenant(b *testing.B) {
	for _, collect := range []string{"members", "all"} {
		b.Run(collect, func(b *testing.B) {
			tenth := secondRun(b, startSandbox(b, "--groups", "5000", "--members", "100000"), collect)
			whole := secondRun(b, startSandbox(b, "--groups", "50000", "--members", "1000000"), collect)
			b.ReportMetric(whole.megabytes, "MB")
			b.ReportMetric(whole.cpu, "cpu-s")
			b.ReportMetric(whole.cpu/tenth.cpu, "x-cpu-of-tenth")
		})
	}
}

func BenchmarkOneHugeGroup(b *testing.B) {
	u := secondRun(b, startSandbox(b, "--groups", "1", "--members", "200000"), "members")
	b.ReportMetric(u.seconds, "s")
	b.ReportMetric(u.megabytes, "MB")
}

func BenchmarkYearOfHistory(b *testing.B) {
	w := fixture.Generated(b, sandbox.Options{Groups: 5000, Members: 100000})
	w.Config.Collect = fixture.Everything
	var early, late time.Duration
	groups := fixture.Rows[schema.Group](b, w.Export())
	for day := 1; day < 365; day++ {
		for i := range 25 { // 50 changes a day
			group := groups[(day*25+i)%len(groups)].GroupID
			expect.NoError(b, w.Tenant.Do(fixture.Admin, "POST", fixture.GroupsPath+"/"+group+"/members", fmt.Sprintf(`{"email":"d%d@example.com"}`, day)))
			if day > 1 {
				expect.NoError(b, w.Tenant.Do(fixture.Admin, "DELETE", fmt.Sprintf("%s/%s/members/d%d@example.com", fixture.GroupsPath, groups[(day*25+i-25)%len(groups)].GroupID, day-1), ""))
			}
		}
		// Settings make a snapshot several times as slow to take, and only the last one's are asked for.
		if w.Config.Collect = []archive.Part{archive.Members, archive.Activity}; day == 364 {
			w.Config.Collect = fixture.Everything
		}
		w.Wait(23 * time.Hour)
		began := time.Now()
		w.Export()
		w.Calls("")
		if day > 10 && day <= 20 {
			early += time.Since(began)
		} else if day >= 354 && day < 364 {
			late += time.Since(began)
		}
	}
	b.ReportMetric(early.Seconds()/10, "export-day-20-s")
	b.ReportMetric(late.Seconds()/10, "export-day-360-s")
	for name, args := range map[string]string{
		"snapshots":        "snapshots",
		"groups":           "groups --at 2026-09-01",
		"group-at":         "members --group finance@example.com --at 2026-09-01",
		"all-members":      "members --format csv",
		"person":           "members --member d100@example.com --at 2026-09-01",
		"settings":         "settings --group finance@example.com",
		"all-settings":     "settings --format csv",
		"year-changes":     "changes --from 1",
		"year-net":         "changes --from 1 --net",
		"person-changes":   "changes --from 1 --member d100@example.com",
		"person-effective": "members --member d364@example.com --effective",
		"all-effective":    "members --effective",
		"report-html":      "report --from 1 --out " + filepath.Join(b.TempDir(), "r.html"),
	} {
		b.ReportMetric(measure(b, append(strings.Fields(args), "--archive", w.Config.Archive)...).seconds, name+"-s")
	}
}

func BenchmarkEveryPart(b *testing.B) {
	url := startSandbox(b, "--groups", "50000", "--members", "1000000", "--users", "100000", "--bindings", "50000")
	args := []string{"export", "--api-endpoint", url, "--archive", b.TempDir(), "--rate", "100000000",
		"--collect", "all,users,labels,roles,iam", "--customer", sandbox.Customer, "--iam-scope", sandbox.IAMScope}
	first, second := measure(b, args...), measure(b, args...)
	b.ReportMetric(first.megabytes, "first-MB")
	b.ReportMetric(second.megabytes, "second-MB")
	b.ReportMetric(second.cpu, "cpu-s")
}
