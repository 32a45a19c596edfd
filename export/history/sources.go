package history

import (
	"context"
	"iter"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/auditlog"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/schema"
)

// sources says which stored rows to read. The latest groups, all changes and the log's handovers always are.
type sources struct {
	// record, if not nil, is given every change and the latest members, and all events are read.
	record *record
	// member, if not empty, is an address. The rows that bear on it are read from the snapshot membersAt.
	member    string
	membersAt *archive.Snapshot
}

// read streams the sources into a directory. It keeps no row.
func (h *History) read(ctx context.Context, want sources) (*identity.Directory, *auditlog.Events, error) {
	all, err := h.All(ctx)
	if err != nil {
		return nil, nil, err
	}
	evidence := identity.NewEvidence(all)
	events := &auditlog.Events{}
	var eventHints []string
	if want.record == nil {
		eventHints = auditlog.Names(auditlog.Created, auditlog.Renamed, auditlog.Deleted)
	}
	reads, readCtx := errgroup.WithContext(ctx)
	reads.Go(func() error {
		if err := visit(rowsAcross[schema.Event](readCtx, h, all, eventHints...), events.Add); err != nil {
			return err
		}
		events.Untied() // merges them while the other rows are read
		return nil
	})
	reads.Go(func() error { return h.readRows(readCtx, evidence, want) })
	if err := reads.Wait(); err != nil {
		return nil, nil, err
	}
	evidence.AddHandovers(events.Handovers())
	if want.member != "" {
		if err := addRowsNear(ctx, evidence, want.membersAt, want.member); err != nil {
			return nil, nil, err
		}
	}
	return evidence.Directory(), events, nil
}

func (h *History) readRows(ctx context.Context, evidence *identity.Evidence, want sources) error {
	latest := h.all[len(h.all)-1]
	h.older.addTo(evidence)
	if err := visit(archive.Rows[schema.Group](ctx, latest), evidence.AddGroup); err != nil {
		return err
	}
	if err := visit(archive.Rows[schema.Domain](ctx, h.lastWith(archive.Domains)), evidence.AddDomain); err != nil {
		return err
	}
	if want.record != nil || want.member != "" {
		evidence.HasEveryAccount = true
		if err := visit(archive.Rows[schema.User](ctx, h.lastWith(archive.Users)), evidence.AddAccount); err != nil {
			return err
		}
	}
	err := visit(rowsAcross[schema.Change](ctx, h, h.all), func(c *schema.Change) {
		if group, member := evidence.AddChange(c); want.record != nil && group != nil {
			want.record.addChange(c, group.Who, member)
		}
	})
	if err != nil || want.record == nil {
		return err
	}
	return visit(archive.Rows[schema.Member](ctx, h.lastWith(archive.Members)), func(m *schema.Member) {
		group, member := evidence.AddMember(m)
		want.record.addMember(m, group.Who, member)
	})
}

func addRowsNear(ctx context.Context, evidence *identity.Evidence, s *archive.Snapshot, address string) error {
	hints := identity.Hints(evidence.Near(address)...)
	return visit(archive.Rows[schema.Member](ctx, s, hints...), func(m *schema.Member) { evidence.AddMember(m) })
}

// lastWith returns the last snapshot that collected a part, or nil. It needs All to have been called.
func (h *History) lastWith(part archive.Part) *archive.Snapshot {
	span, collected := h.all[len(h.all)-1].Parts[part]
	if !collected {
		return nil
	}
	return h.all[max(0, span.Last-h.all[0].Number)]
}

// rowsAcross reads ahead only in a bucket. A folder has no latency to hide, and that would hold more rows at once.
func rowsAcross[T schema.Record](
	ctx context.Context, h *History, snapshots []*archive.Snapshot, hints ...string,
) iter.Seq2[T, error] {
	if strings.HasPrefix(h.Location(), "gs://") {
		return archive.RowsAcross[T](ctx, snapshots, hints...)
	}
	return func(yield func(T, error) bool) {
		for _, s := range snapshots {
			for row, err := range archive.Rows[T](ctx, s, hints...) {
				if !yield(row, err) || err != nil {
					return
				}
			}
		}
	}
}
