package e2e

import (
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
)

const repoRoot = "../../.."

var scratch string

func TestMain(m *testing.M) {
	var err error
	scratch, err = os.MkdirTemp("", "groupsnap-e2e-")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(scratch)
	if os.Getenv("GROUPSNAP_RUN_LIVE") == "" {
		fixture.Main(m)
		return
	}
	_ = os.Setenv("GROUPSNAP_CACHE_DIR", filepath.Join(scratch, "cache"))
	m.Run()
}

var buildBinary = sync.OnceValues(func() (string, error) {
	path := filepath.Join(scratch, "groupsnap")
	if out, err := exec.Command("go", "build", "-ldflags", "-s -w", "-o", path, repoRoot+"/cmd/groupsnap").CombinedOutput(); err != nil {
		return "", fmt.Errorf("%w: %s", err, out)
	}
	return path, nil
})

func command(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	return exec.CommandContext(t.Context(), expect.Must(buildBinary())(t), args...)
}
