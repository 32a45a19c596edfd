package history

import (
	"cmp"
	"context"
	"iter"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/auditlog"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/internal/stream"
	"github.com/groupsnap/groupsnap/schema"
)

// readEvidence streams the events that hints allow, and meanwhile whatever readRows does, into new evidence.
func (h *History) readEvidence(
	ctx context.Context, hints []string, readRows func(context.Context, *identity.Evidence) error,
) (*identity.Evidence, *auditlog.Events, error) {
	all, err := h.All(ctx)
	if err != nil {
		return nil, nil, err
	}
	evidence := identity.NewEvidence(all)
	events := &auditlog.Events{}
	var addressChanges []identity.AddressChange
	reads, ctx := errgroup.WithContext(ctx)
	reads.Go(func() error {
		err := stream.Visit(rowsAcross[schema.Event](ctx, h, all, hints...), events.Add)
		addressChanges = events.AddressChanges()
		return err
	})
	reads.Go(func() error {
		h.older.addTo(evidence)
		if err := stream.Visit(archive.Rows[schema.Domain](ctx, h.lastWith(archive.Domains)), evidence.AddDomain); err != nil {
			return err
		}
		return readRows(ctx, evidence)
	})
	if err := reads.Wait(); err != nil {
		return nil, nil, err
	}
	evidence.AddAddressChanges(addressChanges)
	return evidence, events, nil
}

// readRecord gives a record all the changes and events, and the latest groups, accounts and members. It keeps no row.
func (h *History) readRecord(ctx context.Context, r *record) error {
	evidence, events, err := h.readEvidence(ctx, nil, func(ctx context.Context, evidence *identity.Evidence) error {
		if err := h.addLatest(ctx, evidence, nil); err != nil {
			return err
		}
		err := stream.Visit(rowsAcross[schema.Change](ctx, h, h.all), func(c *schema.Change) {
			if group, member := evidence.AddChange(c); group != nil {
				r.addChange(c, group.Who, member)
			}
		})
		if err != nil {
			return err
		}
		return stream.Visit(archive.Rows[schema.Member](ctx, h.lastWith(archive.Members)), func(m *schema.Member) {
			if h.leavesOut != nil && h.leavesOut(m) {
				return
			}
			group, member := evidence.AddMember(m)
			r.addMember(m, group.Who, member)
		})
	})
	if err != nil {
		return err
	}
	r.directory = evidence.Directory()
	r.log = events.Resolve(r.directory)
	return nil
}

func (h *History) addLatest(ctx context.Context, evidence *identity.Evidence, hints []string) error {
	if err := stream.Visit(archive.Rows[schema.Group](ctx, h.all[len(h.all)-1], hints...), evidence.AddGroup); err != nil {
		return err
	}
	evidence.HasEveryAccount = true
	return stream.Visit(archive.Rows[schema.User](ctx, h.lastWith(archive.Users), hints...), evidence.AddAccount)
}

func (h *History) addChanges(ctx context.Context, evidence *identity.Evidence, hints ...string) error {
	return stream.Visit(rowsAcross[schema.Change](ctx, h, h.all, hints...), func(c *schema.Change) { evidence.AddChange(c) })
}

func addressChangeHints() []string {
	return auditlog.Names(auditlog.Created, auditlog.Renamed, auditlog.Deleted)
}

// readGroupNames reads only what bears on the names of groups.
func (h *History) readGroupNames(ctx context.Context) (*identity.Directory, error) {
	evidence, _, err := h.readEvidence(ctx, addressChangeHints(), func(ctx context.Context, evidence *identity.Evidence) error {
		if err := stream.Visit(archive.Rows[schema.Group](ctx, h.all[len(h.all)-1]), evidence.AddGroup); err != nil {
			return err
		}
		return h.addChanges(ctx, evidence, string(schema.GroupCreated), string(schema.GroupDeleted),
			string(schema.GroupChanged), string(schema.AliasAdded), string(schema.AliasRemoved))
	})
	if err != nil {
		return nil, err
	}
	return evidence.Directory(), nil
}

// readNamesNear reads only the rows that mention an address, or an id or address
// that those connect to it. It takes the members from s, which can be nil.
func (h *History) readNamesNear(ctx context.Context, address string, s *archive.Snapshot) (*identity.Directory, error) {
	hints := identity.Hints(address)
	addRows := func(ctx context.Context, evidence *identity.Evidence) error {
		if err := cmp.Or(h.addLatest(ctx, evidence, hints), h.addChanges(ctx, evidence, hints...)); err != nil {
			return err
		}
		return stream.Visit(archive.Rows[schema.Member](ctx, s, hints...), func(m *schema.Member) { evidence.AddMember(m) })
	}
	evidence, _, err := h.readEvidence(ctx, addressChangeHints(), addRows)
	if err != nil {
		return nil, err
	}
	var done []string
	for hints != nil { // no hints means that every row has been read
		done = append(done, hints...)
		fresh := slices.DeleteFunc(evidence.Near(address), func(key string) bool { return slices.Contains(done, key) })
		if len(fresh) == 0 {
			break
		}
		hints = identity.Hints(fresh...)
		if err := addRows(ctx, evidence); err != nil {
			return nil, err
		}
	}
	return evidence.Directory(), nil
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
