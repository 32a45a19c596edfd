package e2e

import (
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/internal/gather"
)

const repoRoot = "../../.."

var (
	cloud   *cloudtest.Cloud
	scratch string
)

func TestMain(m *testing.M) {
	gather.Pause = 5 * time.Millisecond // the built binary keeps the real one
	var err error
	if scratch, err = os.MkdirTemp("", "groupsnap-e2e-"); err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(scratch)
	if os.Getenv("GROUPSNAP_RUN_LIVE") == "" {
		for _, variable := range os.Environ() {
			if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "GROUPSNAP_") {
				_ = os.Unsetenv(name)
			}
		}
		if cloud, err = cloudtest.Start(); err != nil {
			log.Panic(err)
		}
		defer cloud.Close()
	}
	_ = os.Setenv("GROUPSNAP_CACHE_DIR", filepath.Join(scratch, "cache"))
	m.Run()
}

var buildBinary = sync.OnceValues(func() (string, error) {
	path := filepath.Join(scratch, "groupsnap")
	if out, err := exec.Command("go", "build", "-o", path, repoRoot+"/cmd/groupsnap").CombinedOutput(); err != nil {
		return "", fmt.Errorf("%w: %s", err, out)
	}
	return path, nil
})

func command(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	return exec.CommandContext(t.Context(), must(buildBinary())(t), args...)
}

// must unwraps a result: must(f())(t).
func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error; want one with %q", parts)
	}
	wantText(t, err.Error(), parts...)
}

func wantText(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q lacks %q", text, part)
		}
	}
}
