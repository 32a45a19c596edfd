package history

import (
	"context"
	"errors"
	"iter"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/actors"
	"github.com/groupsnap/groupsnap/schema"
)

// sources are the stored rows that access rests on. The changes lead back from the latest
// members to all earlier ones, so it costs one members file however long the history is.
type sources struct {
	snapshots []*archive.Snapshot
	groups    []schema.Group
	members   []schema.Member
	changes   []schema.Change
	events    []schema.Event
	unread    []map[string]schema.ReadState // for each snapshot, by group id, the states other than read
}

func (h *History) readSources(ctx context.Context) (*sources, error) {
	all, err := h.All(ctx)
	if err != nil {
		return nil, err
	}
	latest := all[len(all)-1]
	span, collected := latest.Parts[archive.Members]
	if !collected {
		return nil, errors.New("no snapshot has members: they were not collected. Export with --collect members")
	}
	s, withMembers := &sources{snapshots: all}, all[max(0, span.Last-all[0].Number)]
	reads, ctx := errgroup.WithContext(ctx)
	reads.Go(func() (err error) { s.groups, err = archive.ReadAll[schema.Group](ctx, latest); return err })
	reads.Go(func() (err error) { s.members, err = archive.ReadAll[schema.Member](ctx, withMembers); return err })
	reads.Go(func() (err error) { s.changes, err = readAcross[schema.Change](ctx, h, all); return err })
	reads.Go(func() (err error) { s.events, err = readAcross[schema.Event](ctx, h, all); return err })
	reads.Go(func() (err error) { s.unread, err = readStates(ctx, all); return err })
	return s, reads.Wait()
}

func readAcross[T schema.Record](ctx context.Context, h *History, snapshots []*archive.Snapshot) ([]T, error) {
	count := 0
	for _, s := range snapshots {
		file, _ := s.TableFile(schema.TableOf[T]().Name)
		count = min(count+file.Rows, 1<<20) // a damaged count must not exhaust memory
	}
	rows := make([]T, 0, count)
	if strings.HasPrefix(h.Location(), "gs://") {
		return collect(rows, archive.RowsAcross[T](ctx, snapshots))
	}
	// A folder has no latency to hide, and reading ahead would hold each row twice.
	for _, s := range snapshots {
		var err error
		if rows, err = collect(rows, archive.Rows[T](ctx, s)); err != nil {
			return nil, err
		}
	}
	return rows, nil
}

func collect[T any](rows []T, more iter.Seq2[T, error]) ([]T, error) {
	for row, err := range more {
		if err != nil {
			return nil, err
		}
		rows = append(rows, row)
	}
	return rows, nil
}

// scope is the ids and addresses that can bear on a question about one group or one member.
type scope struct {
	keys map[string]bool
	down bool // from a group to its members; otherwise from a member to its groups
}

// same takes in all the names of one party, if any of them is in.
func (c *scope) same(names ...string) bool {
	if !slices.ContainsFunc(names, c.has) {
		return false
	}
	c.add(names...)
	return true
}

func (c *scope) has(key string) bool { return c.keys[key] }

func (c *scope) add(names ...string) {
	for _, name := range names {
		if name != "" {
			c.keys[name] = true
		}
	}
}

// follow takes in the far side of a membership, and reports whether the row is needed.
func (c *scope) follow(groupID, groupEmail, memberID, memberEmail string) bool {
	if c.down && (c.has(groupID) || c.has(groupEmail)) {
		c.add(memberID, memberEmail)
	}
	isNeeded := c.same(memberID, memberEmail)
	if isNeeded && !c.down {
		c.add(groupID, groupEmail)
	}
	return isNeeded
}

// narrow leaves out the memberships that cannot bear on a query. Working them all out takes longer than reading them.
func (s *sources) narrow(q Query) (*sources, *scope) {
	c := &scope{keys: map[string]bool{}, down: q.Member == ""}
	if c.add(spellings(q.Member)...); c.down {
		c.add(spellings(q.Group)...)
		for _, domain := range s.snapshots[len(s.snapshots)-1].InternalDomains {
			c.add(localPart(strings.ToLower(strings.TrimSpace(q.Group))) + "@" + domain)
		}
	}
	renames := actors.Renames(s.events)
	kept := *s
	for size := -1; size != len(c.keys); {
		size, kept.members, kept.changes, kept.events = len(c.keys), nil, nil, nil
		for _, names := range renames {
			c.same(names[:]...)
		}
		for i := range s.groups {
			g := &s.groups[i]
			c.same(slices.Concat([]string{g.GroupID, g.Email}, g.Aliases, g.NonEditableAliases)...)
		}
		for i := range s.members {
			if m := &s.members[i]; c.follow(m.GroupID, m.GroupEmail, m.MemberID, m.Email) {
				kept.members = append(kept.members, *m)
			} else if m.Type == schema.TypeCustomer && !c.down {
				c.add(m.Key())
			}
		}
		for i := range s.changes {
			if change := &s.changes[i]; c.followChange(change) {
				kept.changes = append(kept.changes, *change)
			}
		}
		for i := range s.events {
			group, member := actors.Membership(&s.events[i])
			if isEveryone(member) && !c.down {
				c.add(member)
			}
			if member == "" || c.follow("", group, "", member) {
				kept.events = append(kept.events, s.events[i])
			}
		}
	}
	return &kept, c
}

func (c *scope) followChange(change *schema.Change) bool {
	if change.MemberID == "" && change.MemberEmail == "" {
		c.same(groupKeys(change)...)
		return true
	}
	if change.Field == "email" {
		c.same(change.MemberID, change.OldValue, change.NewValue)
	}
	if change.MemberType == schema.TypeCustomer && !c.down {
		c.add(change.MemberID)
	}
	return c.follow(change.GroupID, change.GroupEmail, change.MemberID, change.MemberEmail)
}

// isEveryone is true for a customer id, which stands for the whole organisation.
func isEveryone(id string) bool { return strings.HasPrefix(id, "C0") }

// recordFor returns a record that can answer a query. The first question about one group or
// member gets one of its own; any other gets the whole record, which is then kept.
func (h *History) recordFor(ctx context.Context, q Query) (_ *record, err error) {
	if h.whole != nil {
		return h.whole, nil
	}
	isFirst := h.sources == nil
	if isFirst {
		s, err := h.readSources(ctx)
		if err != nil {
			return nil, err
		}
		h.sources = s
	}
	if isFirst && q.Group+q.Member != "" {
		narrowed, scope := h.sources.narrow(q)
		r, err := newRecord(ctx, narrowed)
		if err != nil || q.Group == "" {
			return r, err
		}
		// A group that was asked for by its display name is not in the scope.
		groups, _ := r.findGroups(q.Group)
		if len(groups) > 0 &&
			(!scope.down || !slices.ContainsFunc(groups, func(g *party) bool { return !scope.has(g.email) })) {
			return r, nil
		}
	}
	if h.whole, err = newRecord(ctx, h.sources); err == nil {
		h.sources = nil
	}
	return h.whole, err
}
