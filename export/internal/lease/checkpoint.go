package lease

import (
	"context"
	"fmt"
	"path"
	"strconv"

	"github.com/groupsnap/groupsnap/export/internal/store"
)

// Checkpoint is a number that only rises, such as the last snapshot that some work has covered. Each value is an empty file.
type Checkpoint struct {
	Files store.Store
	Dir   string
}

// Last gives the highest value, or 0 if none is as high as atLeast.
func (c Checkpoint) Last(ctx context.Context, atLeast int) (last int, err error) {
	names, err := c.Files.List(ctx, c.Dir, fmt.Sprintf("%06d", max(0, atLeast)))
	for _, name := range names {
		value, _ := strconv.Atoi(path.Base(name))
		last = max(last, value)
	}
	return last, err
}

// Move adds a value.
func (c Checkpoint) Move(ctx context.Context, to int) error {
	return New(c.Files, c.Dir).AddFile(ctx, fmt.Sprintf("%06d", to), "")
}
