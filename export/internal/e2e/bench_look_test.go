package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
)

func BenchmarkQuietLook(b *testing.B) {
	for _, size := range [][2]int{{1000, 17000}, {50000, 1000000}} {
		b.Run(fmt.Sprint("groups=", size[0]), func(b *testing.B) {
			tenant := []string{"--groups", fmt.Sprint(size[0]), "--members", fmt.Sprint(size[1])}
			dir := b.TempDir()
			fixture.WriteFile(b, dir+"/policy.yaml", []byte("sensitive_groups: [finance@example.com, prod-access@example.com]"))
			args := []string{"export", "--archive", dir, "--policy", dir + "/policy.yaml", "--collect", "members,settings"}
			// The same tenant twice, so that the snapshot need not wait 150 ms a call too.
			measure(b, append(args, "--api-endpoint", startSandbox(b, tenant...), "--rate", "100000000")...)
			url := startSandbox(b, append(tenant, "--latency", "150ms")...)
			args = append(args, "--if-changed", "--api-endpoint", url)
			u := measure(b, args...)
			b.ReportMetric(traffic(b, url).Calls, "calls")
			b.ReportMetric(u.seconds, "s")
			b.ReportMetric(u.cpu, "cpu-s")
			b.ReportMetric(u.megabytes, "MB")

			expect.NoError(b, os.RemoveAll(dir+"/state/watched"))
			u = measure(b, args...)
			b.ReportMetric(u.seconds, "no-list-s")
			b.ReportMetric(u.megabytes, "no-list-MB")
			expect.Equal(b, len(expect.Must(filepath.Glob(dir+"/manifests/*"))(b)), 1)
		})
	}
}

var estimateInLog = regexp.MustCompile(`it needs about (\d+) MB`)

// BenchmarkScheduledReport gives the peak memory of a run that writes a report, under the least limit that it accepts.
func BenchmarkScheduledReport(b *testing.B) {
	for name, shape := range map[string]fixture.NestedStaff{
		"13000-groups":        {People: 13_000, Groups: 13_000, OwnMembers: 20, Every: 13_000},
		"large-group-in-some": fixture.LargeNestedStaff,
		"small-group-in-all":  {People: 50, Groups: 20_000, OwnMembers: 1, Every: 1},
	} {
		b.Run(name, func(b *testing.B) {
			w := fixture.Generated(b, sandbox.Options{})
			w.Tenant.Replace(shape.List())
			w.Export()
			b.Setenv("GOGC", "100")
			for limit := 150; ; {
				b.Setenv("GOMEMLIMIT", fmt.Sprint(limit*1_000_000))
				u := measure(b, "export", "--archive", w.Config.Archive, "--api-endpoint", w.Config.APIEndpoint,
					"--rate", "100000000", "--reports", "quarterly")
				if refusal := estimateInLog.FindStringSubmatch(u.log); refusal != nil {
					limit = expect.Must(strconv.Atoi(refusal[1]))(b) + 1
					continue
				}
				expect.Must(os.Stat(w.Config.Archive + "/reports/2026-Q1.xlsx"))(b)
				b.ReportMetric(u.megabytes, "MB")
				b.ReportMetric(float64(limit), "estimated-MB")
				return
			}
		})
	}
}
