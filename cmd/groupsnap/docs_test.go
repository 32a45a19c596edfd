package main

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

var update = flag.Bool("update", false, "write the commands' real output into docs/ and testdata/answers")

var (
	consoleBlock = regexp.MustCompile("(?s)```console\n(.*?)```")
	typedCommand = regexp.MustCompile(`(?m)^\$ (.*)$`)
	// Hashes and folder tags differ from run to run, and so does a file's size, since a time drops its last zeros.
	unrepeatable = regexp.MustCompile(`[0-9a-f]{64}|-00000\d-[a-z2-7]{8}|\d+ bytes, not \d+`)
	aDate        = regexp.MustCompile(`\d{4}-\d\d-\d\d`)
)

// shell runs a script in dir, where groupsnap is this program.
func shell(t *testing.T, dir, script string) (string, error) {
	if _, err := exec.LookPath("bash"); err != nil {
		t.Skip("bash is not installed")
	}
	cmd := exec.CommandContext(t.Context(), "bash", "-c", script)
	cmd.Dir = dir
	cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + dir, "GORACE=atexit_sleep_ms=0"}
	out, err := cmd.CombinedOutput()
	return strings.ReplaceAll(string(out), "\r\n", "\n"), err
}

// replay types each console block's commands into one shell, and returns the page with what they really print.
func replay(t *testing.T, dir, setUp, page string) string {
	const between = "=== next block\n"
	script := setUp + "\n"
	for _, block := range consoleBlock.FindAllString(page, -1) {
		for _, command := range typedCommand.FindAllStringSubmatch(block, -1) {
			script += "cat <<'TYPED'\n" + command[0] + "\nTYPED\n" + command[1] + "\n"
		}
		script += "printf '" + between + "'\n"
	}
	out, _ := shell(t, dir, script)
	return consoleBlock.ReplaceAllStringFunc(page, func(string) string {
		var block string
		block, out, _ = strings.Cut(out, between)
		return "```console\n" + block + "```"
	})
}

func readPage(t *testing.T, path string) string {
	page, err := os.ReadFile(path)
	if err != nil || !consoleBlock.Match(page) {
		t.Fatalf("%s has no commands: %v", path, err)
	}
	return string(page)
}

func wantSameBut(t *testing.T, mask *regexp.Regexp, written, printed string) {
	if diff := cmp.Diff(mask.ReplaceAllString(written, "*"), mask.ReplaceAllString(printed, "*")); diff != "" {
		t.Errorf("(-written +printed):\n%s", diff)
	}
}

func TestTheGuideShowsWhatItsCommandsPrint(t *testing.T) {
	t.Parallel()
	for _, page := range []string{"guide.md", "personal-data.md"} {
		t.Run(page, func(t *testing.T) {
			path := filepath.Join("../../docs", page)
			written := readPage(t, path)
			printed := replay(t, t.TempDir(), "", written)
			if !*update {
				wantSameBut(t, unrepeatable, written, printed)
				return
			}
			if err := os.WriteFile(path, []byte(printed), 0o600); err != nil {
				t.Fatal(err)
			}
		})
	}
}

func TestTheReadmesCommandsWorkOnTheDemo(t *testing.T) {
	t.Parallel()
	const useDemo = "export GROUPSNAP_ARCHIVE=groupsnap-demo; "
	dir := t.TempDir()
	written := readPage(t, "../../README.md")
	wantSameBut(t, aDate, written, replay(t, dir, useDemo+"exec 2>/dev/null; groupsnap demo >/dev/null", written))
	commands := regexp.MustCompile("\\| `(groupsnap [^`]+)` \\|").FindAllStringSubmatch(written, -1)
	if len(commands) < 5 {
		t.Errorf("the README's table has %d commands", len(commands))
	}
	for _, command := range commands {
		if out, err := shell(t, dir, useDemo+command[1]); err != nil && err.Error() != exitFound.Error() {
			t.Errorf("%s: %v\n%s", command[1], err, out)
		}
	}
}

func TestLinksInTheDocsLeadSomewhere(t *testing.T) {
	pages, _ := filepath.Glob("../../docs/*.md")
	link := regexp.MustCompile(`\]\(([^):#]*)(#[^)]+)?\)`)
	punctuation := regexp.MustCompile(`[^\w #\n-]`)
	for _, page := range append(pages, "../../README.md") {
		content, _ := os.ReadFile(page)
		for _, found := range link.FindAllStringSubmatch(string(content), -1) {
			target := filepath.Join(filepath.Dir(page), found[1])
			if found[1] == "" {
				target = page
			}
			text, _ := os.ReadFile(target)
			anchors := strings.NewReplacer("# ", "#", " ", "-").Replace(punctuation.ReplaceAllString(strings.ToLower(string(text)), ""))
			if _, err := os.Stat(target); err != nil || found[2] != "" && !strings.Contains(anchors, found[2]+"\n") {
				t.Errorf("%s links to %s%s, which does not exist", page, found[1], found[2])
			}
		}
	}
}
