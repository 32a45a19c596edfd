package e2e

import (
	"fmt"
	"testing"

	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

func numberedGroup(i int) sandbox.Group {
	return sandbox.Group{ID: fmt.Sprintf("0g%05d", i), Email: fmt.Sprintf("g%05d@example.com", i), AdminCreated: true}
}

func asMember(g sandbox.Group) sandbox.Member {
	return sandbox.Member{ID: g.ID, Email: g.Email, Role: schema.RoleMember, Type: schema.TypeGroup, Status: "ACTIVE"}
}

// nestedStaff has 20,000 groups of 17 people, and a group of all 20,000 people in every hundredth of them.
func nestedStaff(b *testing.B) *fixture.World {
	w := fixture.Generated(b, sandbox.Options{})
	w.Tenant.Replace(fixture.LargeNestedStaff.List())
	w.Export()
	return w
}

func BenchmarkNestedStaff(b *testing.B) {
	w := nestedStaff(b)
	for name, args := range map[string][]string{
		"group":         {"access", "--group", "g00100@example.com"},
		"tenant-direct": {"access", "--direct", "--format", "csv"},
		"page":          {"report", "--out", b.TempDir() + "/report.html"},
		"workbook":      {"report", "--out", b.TempDir() + "/review.xlsx"},
	} {
		u := measure(b, append(args, "--archive", w.Config.Archive)...)
		b.ReportMetric(u.seconds, name+"-s")
		b.ReportMetric(u.megabytes, name+"-MB")
	}
}

// BenchmarkChainOfGroups exports groups that are each in the one before, with an outsider in the last.
func BenchmarkChainOfGroups(b *testing.B) {
	cpu := func(length int) float64 {
		groups := make([]sandbox.Group, length)
		for i := range groups {
			groups[i] = numberedGroup(i)
			groups[i].Members = append(fixture.Users(3), asMember(numberedGroup(i+1)))
		}
		groups[length-1].Members = []sandbox.Member{fixture.User("9", "guest@partner.example")}
		w := fixture.Generated(b, sandbox.Options{})
		w.Tenant.Replace(groups)
		return secondRun(b, w.Config.APIEndpoint, "members").cpu
	}
	hundred := cpu(100)
	thousand := cpu(1000)
	b.ReportMetric(hundred, "100-cpu-s")
	b.ReportMetric(thousand, "1000-cpu-s")
	b.ReportMetric(cpu(10_000), "10000-cpu-s")
	b.ReportMetric(thousand/hundred, "x-cpu-of-tenth")
}
