package gather

import (
	"context"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/decide"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/schema"
)

// Settings goes on from a first reading of a group's settings to those that two readings agree on.
// known was read at readAt. It is the result beside any error.
func Settings(
	ctx context.Context, google *workspace.Client, email string, known []schema.Setting, readAt time.Time,
	first workspace.Settings,
) ([]schema.Setting, error) {
	whole := func(reading workspace.Settings) *[]schema.Setting {
		return new(decide.KeepSettings(known, reading.Records(), readAt))
	}
	d := Doubt[[]schema.Setting]{Known: &known, Readings: []*[]schema.Setting{whole(first)}, Same: decide.SameSettings}
	err := d.Settle(ctx, func(ctx context.Context, _ *Doubt[[]schema.Setting]) (*[]schema.Setting, error) {
		reading, err := google.Settings(ctx, email)
		return whole(reading), err
	})
	return *d.Value, err
}
