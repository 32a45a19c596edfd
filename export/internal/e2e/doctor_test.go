package e2e

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fsouza/fake-gcs-server/fakestorage"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/sandbox"
)

func diagnose(w *world) map[string]string {
	checks := map[string]string{}
	for c := range export.Doctor(w.t.Context(), w.config) {
		checks[c.Name] = strings.TrimSpace(string(c.Status) + " " + c.Detail)
	}
	return checks
}

func TestDoctorPassesAndLeavesNothing(t *testing.T) {
	t.Parallel()
	w := company(t, everything...).inCloud()
	wantText(t, diagnose(w)["bigquery"], "skip", "does not exist yet")
	wantText(t, diagnose(w)["views"], "skip")
	wantEqual(t, len(must(cloud.Storage.ListObjectsWithOptionsPaginated(w.name, fakestorage.ListOptions{}))(t).Objects), 0)

	w.wantWhole()
	tables := len(cloud.BigQuery.Tables(w.config.BigQuery))
	parent := t.TempDir()
	w.config.Archive = filepath.Join(parent, "new", "archive")
	wantEqual(t, diagnose(w), map[string]string{
		"settings": "pass", "customer id and groups": "pass", "members": "pass", "group settings": "pass",
		"domains": "pass", "activity": "pass", "archive": "pass", "bigquery": "pass", "views": "pass",
		"member count": "pass it includes nested groups",
		"members.get":  "pass it tells members from others, and does not find those of a nested group",
	})
	wantEqual(t, []int{len(must(os.ReadDir(parent))(t)), len(cloud.BigQuery.Tables(w.config.BigQuery))}, []int{0, tables})
}

func TestDoctorNamesEachFix(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		check, fix string
		spoil      func(*world)
	}{
		{"settings", "project.dataset", func(w *world) { w.config.BigQuery = "nodot" }},
		{"settings", "Add --bigquery", func(w *world) { w.config = export.Config{Archive: "a", Dashboard: "d"} }},
		{"policy", "--policy", func(w *world) { w.config.Policy = "missing.yaml" }},
		{"customer id and groups", "--customer", func(w *world) { w.config.Customer = "C0wrong" }},
		{"members", "Groups Reader", func(w *world) { w.on("/members", failing(403, "forbidden")) }},
		{"group settings", "enable groupssettings.googleapis.com", func(w *world) { w.on("@example.com", failing(403, "accessNotConfigured")) }},
		{"domains", "admin.directory.domain.readonly", func(w *world) { w.on("/domains", failing(403, "insufficientPermissions")) }},
		{"activity", "Reports privilege", func(w *world) { w.on("/applications/groups", failing(403, "forbidden")) }},
		{"activity", "admin.reports.audit.readonly", func(w *world) { w.on("/admin", failing(403, "insufficientPermissions")) }},
		{"archive", "was not found", func(w *world) { w.config.Archive = "gs://no-such-bucket" }},
		{"archive", "missing storage.objects.create", func(w *world) {
			onCloud(w, func(r *http.Request) bool { return strings.HasSuffix(r.URL.Path, "testPermissions") },
				answering(200, `{"permissions":["storage.objects.get","storage.objects.list"]}`))
		}},
		{"bigquery", "roles/bigquery.jobUser", func(w *world) {
			onCloud(w, func(r *http.Request) bool { return strings.HasSuffix(r.URL.Path, "/jobs") }, failing(403, "accessDenied"))
		}},
	} {
		w := company(t, everything...).inCloud()
		c.spoil(w)
		for name, result := range diagnose(w) {
			if name == c.check || name == "domains" && c.fix == "--customer" {
				wantText(t, result, "fail", c.fix)
			} else if strings.HasPrefix(result, "fail") {
				t.Errorf("with a fault in %s, %s gives %q", c.check, name, result)
			}
		}
	}
}

func TestDoctorReportsWhatGoogleDoesWithMembers(t *testing.T) {
	t.Parallel()
	w, inner := company(t, archive.Members), sandbox.Member{ID: "0in", Email: "z@example.com", Type: "GROUP"}
	w.tenant.Replace([]sandbox.Group{
		{ID: "0team", Email: "team@example.com", Members: []sandbox.Member{user("1", ana), inner}},
		{ID: inner.ID, Email: inner.Email, Members: users(1)},
	})
	w.onAll(withCount(-1, nil))
	wantText(t, diagnose(w)["member count"], "pass it leaves out nested groups")
	w.onAll(withCount(1, nil))
	wantText(t, diagnose(w)["member count"], "counts 3 members in team@example.com and lists 2")
	w.on("/0team/members/1000", answering(200, `{"id":"1000"}`))
	wantText(t, diagnose(w)["members.get"], "pass", "also finds those of a nested group")
	w.on("/100000000000000000000", refusing(400, "Bad Request"))
	wantText(t, diagnose(w)["members.get"], "fail", `"Bad Request"`)
}

func TestDoctorsJSONNamesNobody(t *testing.T) {
	t.Parallel()
	w := company(t)
	w.onAll(refusing(403, "O'Neil@Acme.example may not read C0secret or ben%40acme.example."))
	out, _ := command(t, "doctor", "--json", "--api-endpoint", w.config.APIEndpoint, "--customer", "C0secret",
		"--archive", "gs://acme-groups/history", "--policy", "/home/acme/policy.yaml").Output()
	wantText(t, string(out), `"status":"fail"`, "[address] may not read [hidden] or [address].", "Groups Reader")
	if text := strings.ToLower(string(out)); strings.Contains(text, "acme") || strings.Contains(text, "secret") {
		t.Errorf("%s names the tenant", out)
	}
}

func TestDoctorTriesEachViewAndPanel(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).inCloud()
	w.wantWhole()
	w.config.Dashboard = "gs://" + w.name + "/pages"
	wantEqual(t, diagnose(w)["dashboard"], "pass")
	onCloud(w, sending("valid_from"), failing(400, "resourcesExceeded"))
	wantText(t, diagnose(w)["views"], "fail membership_intervals")
	onCloud(w, sending("first_roles"), failing(400, "invalidQuery"))
	wantText(t, diagnose(w)["dashboard"], "fail privileged_groups")
	onCloud(w, func(r *http.Request) bool { return strings.HasSuffix(r.URL.Path, "testPermissions") },
		answering(200, `{"permissions":["storage.objects.create","storage.objects.get"]}`))
	wantText(t, diagnose(w)["dashboard"], "fail", "storage.objects.delete", "roles/storage.objectUser")
}

func TestDoctorWarnsOfASuperAdminWithTheSettingsScope(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Settings, archive.Roles)
	w.config.Subject = admin
	wantText(t, diagnose(w)["admin roles"], "pass", "also gets the settings scope")
}

func TestDoctorsJSONHidesThePolicysLines(t *testing.T) {
	t.Parallel()
	w := company(t).withSensitive(`"acme-*"`)
	out, _ := command(t, "doctor", "--json", "--api-endpoint", w.config.APIEndpoint, "--archive", w.config.Archive,
		"--policy", w.config.Policy).Output()
	wantText(t, string(out), "line 1, sensitive_groups: [hidden] matches no group")
}
