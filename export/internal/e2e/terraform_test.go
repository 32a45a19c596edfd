package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
)

// These tests cover what `terraform test` cannot see: the order of an apply, the example, and its script.

func terraformFile(t *testing.T, name string) string {
	return string(expect.Must(os.ReadFile(filepath.Join(repoRoot, "terraform", name)))(t))
}

func captures(pattern, text string) (found []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

func TestAccountsAreNamedOnlyAfterTheWait(t *testing.T) {
	t.Parallel()
	wait := regexp.MustCompile(`(?s)resource "time_sleep" "accounts" \{\s+create_duration = "120s".*?\n\}`)
	for _, path := range expect.Must(filepath.Glob(repoRoot + "/terraform/*.tf"))(t) {
		expect.Equal(t, captures(`(google_service_account\.\S+)`, wait.ReplaceAllString(terraformFile(t, filepath.Base(path)), "")), nil)
	}
}

func TestInvokerIsReplacedWithTheFunction(t *testing.T) {
	t.Parallel()
	expect.Equal(t, captures(`(?s)"invoker" \{[^}]*replace_triggered_by = \[(.*?)\]`, terraformFile(t, "function.tf")),
		[]string{"google_cloudfunctions2_function.export.id"})
}

func TestExamplePassesEverythingThrough(t *testing.T) {
	t.Parallel()
	module, main, own := terraformFile(t, "variables.tf"), terraformFile(t, "example/main.tf"), terraformFile(t, "example/variables.tf")
	for _, name := range captures(`variable "(\w+)"`, module) {
		expect.Equal(t, captures(`\b`+name+` += var\.(\w+)`, main), []string{name})
	}
	expect.Set(t, captures(`module\.groupsnap\.(\w+)`, main), captures(`output "(\w+)"`, terraformFile(t, "outputs.tf")))
	expect.Set(t, captures(`variable "(\w+)" \{\n.*\n  type .*\n\}`, own), []string{"project_id", "region", "customer_id", "alert_emails"})
	// The example passes null, which must stand for the module's default.
	expect.Equal(t, len(captures(`(nullable) += false`, module)), len(captures(`default += ([^n ])`, module)))
}

const fakeTerraform = `#!/bin/sh
case "$*" in
version) echo "$VERSION" ;;
*dataset) printf my-project.groupsnap ;;
*archive) printf gs://bucket ;;
*dashboard_page_url) printf https://storage.cloud.google.com/pages/index.html ;;
*run_now) printf 'gcloud scheduler jobs run groupsnap' ;;
*doctor) printf 'echo FAIL credentials' ;;
esac`

// The first look at the log finds nothing.
const fakeGcloud = `#!/bin/sh
echo "$*" >>calls
case "$*" in
"config get-value account") echo ana@example.com ;;
"scheduler locations list"*) printf 'europe-west1\neurope-west10\n' ;;
"storage buckets describe"*) exit 1 ;;
"logging read"*) if [ "$(grep -c logging calls)" -gt 1 ]; then echo "$LOG"; fi ;;
esac`

// The release is a file that says which version it is, and unzip copies it.
const fakeCurl = `#!/bin/sh
release() { printf '#!/bin/sh\necho Terraform v1.11.4\n'; }
case "$4" in
*.zip) { release; printf %s "$DAMAGE"; } >"$3" ;;
*SHA256SUMS) for cpu in amd64 arm64; do release | sha256sum | sed "s/-/terraform_1.11.4_linux_$cpu.zip/"; done >"$3" ;;
esac`

func TestTutorialSteps(t *testing.T) {
	if _, err := exec.LookPath("bash"); err != nil {
		t.Skip("bash is not installed")
	}
	dir := t.TempDir()
	for name, script := range map[string]string{
		"steps.sh": terraformFile(t, "example/steps.sh"), "terraform": fakeTerraform, "gcloud": fakeGcloud, "sleep": "#!/bin/sh", "curl": fakeCurl,
		"unzip": "#!/bin/sh\ninstall \"$2\" \"$5/$3\"", "uname": "#!/bin/sh\necho Linux x86_64",
	} {
		fixture.WriteFile(t, filepath.Join(dir, name), []byte(script))
		expect.NoError(t, os.Chmod(filepath.Join(dir, name), 0o700))
	}
	step := func(name, variable, answers string, ok bool, want ...string) {
		t.Helper()
		fixture.WriteFile(t, dir+"/calls", nil)
		cmd := exec.CommandContext(t.Context(), dir+"/steps.sh", name)
		cmd.Env, cmd.Stdin = []string{"PATH=" + dir + ":" + os.Getenv("PATH"), "HOME=" + dir, variable}, strings.NewReader(answers)
		out, err := cmd.CombinedOutput()
		expect.Equal(t, err == nil, ok)
		expect.Text(t, string(out), want...)
	}
	written := func(name string) string { return string(expect.Must(os.ReadFile(filepath.Join(dir, name)))(t)) }

	step("check", "VERSION=Terraform v1.11.4", "", true, "signed in")
	step("check", "VERSION=Terraform v1.5.7", "", false, "1.9 or later")
	step("check", "VERSION=Follow the instructions to install it", "", false, "1.9 or later")
	step("check", "DAMAGE=x", "y\n", false, "does not match the release's checksum")
	expect.Equal(t, expect.Must(filepath.Glob(dir+"/.local/bin/*"))(t), nil)
	step("check", "", "y\n", true, "Installed Terraform 1.11.4", "signed in")
	expect.NoError(t, os.Remove(dir+"/.local/bin/terraform"))

	step("configure", "", "my-project\n", false, "nothing was changed")
	step("configure", "", "my-project\nsouthamerica-west1\nC01abc234\nit@example.com\n", false, "europe-west1 europe-west10")
	expect.Equal(t, strings.Contains(written("calls"), "buckets create"), false)
	step("configure", "", "My Project\nmy-project\r\neurope-west1\nC01abc234\n${x}@example.com\n it@example.com \n", true, "Try again")
	expect.Text(t, written("terraform.tfvars"), `"my-project"`, `alert_emails = ["it@example.com"]`, `["user:ana@example.com"]`, `"activity"`, "dashboard    = true")
	expect.Text(t, written("backend.tf")+written("calls"), `bucket = "my-project-groupsnap-state"`, "buckets create gs://my-project-groupsnap-state")
	step("configure", "", "", false, "exists already")

	step("run", "LOG=complete|snapshots/x|snapshot 1 is committed", "", true, "snapshot 1 is committed", "browser/bucket/snapshots/x",
		"dashboard at https://storage.cloud.google.com/pages/index.html")
	expect.Text(t, written("calls"), "scheduler jobs run")
	step("run", "LOG=failed||cannot list groups", "", false, "failed: cannot list groups", "FAIL credentials")

	tutorial := string(expect.Must(os.ReadFile(repoRoot + "/docs/tutorial.md"))(t))
	expect.Equal(t, captures(`\./steps\.sh (\w+)`, tutorial), []string{"check", "configure", "run"})
}
