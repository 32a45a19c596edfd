package export

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
)

// checkScope refuses another tenant or domain, whose groups would all look created or deleted.
func (c Config) checkScope(previous *archive.Snapshot) error {
	switch {
	case previous == nil:
		return nil
	case c.Customer != previous.Customer && c.Customer != workspace.MyCustomer && previous.Customer != workspace.MyCustomer:
		return fmt.Errorf("%s holds another tenant: customer %s, not %s. Give each tenant an --archive of its own",
			c.Archive, previous.Customer, c.Customer)
	case c.Domain != previous.Domain:
		return fmt.Errorf("%s holds another scope: %s, not %s. Keep --domain as it was, or use another --archive",
			c.Archive, cmp.Or(previous.Domain, "all domains"), cmp.Or(c.Domain, "all domains"))
	}
	return nil
}

func (c Config) slot() time.Time { return c.ScheduledFor.UTC().Truncate(time.Microsecond) }

// snapshotForSlot searches back from head for a snapshot that answers this run's slot.
func (c Config) snapshotForSlot(ctx context.Context, head *archive.Snapshot) (*archive.Snapshot, error) {
	if c.ScheduledFor.IsZero() {
		return nil, nil
	}
	earliest := c.slot().Add(-time.Minute) // a delivery can come that long before its slot
	s := head
	for s != nil && !s.FinishedAt.Before(earliest) {
		if s.ScheduledFor != nil && s.ScheduledFor.Equal(c.slot()) {
			return s, nil
		}
		previous, err := s.Previous(ctx)
		if err != nil {
			return nil, err
		}
		s = previous
	}
	return nil, nil
}
