package archive_test

import (
	"testing"

	"github.com/groupsnap/groupsnap/export/internal/fixture"
)

func TestMain(m *testing.M) { fixture.Main(m) }
