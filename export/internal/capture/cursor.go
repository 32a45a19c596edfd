package capture

import (
	"cmp"
	"context"
	"fmt"
	"iter"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

// cursor walks a stored table group by group, so that only one group's rows are in memory.
type cursor[T schema.Record] struct {
	groupOf func(*T) string
	next    func() (T, error, bool)
	stop    func()
	head    T    // the next row, if more is true
	more    bool // false at the end, and after an error
	err     error
}

func newCursor[T schema.Record](ctx context.Context, s *archive.Snapshot, groupOf func(*T) string) *cursor[T] {
	c := &cursor[T]{groupOf: groupOf}
	c.next, c.stop = iter.Pull2(archive.Rows[T](ctx, s))
	c.advance()
	return c
}

func (c *cursor[T]) advance() {
	last := c.groupOf(&c.head)
	c.head, c.err, c.more = c.next()
	if c.more && c.err == nil && c.groupOf(&c.head) < last {
		// Damage shows at the file's end, and is the likelier cause.
		for c.more && c.err == nil {
			_, c.err, c.more = c.next()
		}
		if c.err == nil {
			c.err = fmt.Errorf("a stored %s file is not in order of group id, so it cannot be compared", schema.TableOf[T]().Name)
		}
	}
	c.more = c.more && c.err == nil
}

// take returns the rows of one group, and passes over those of the groups before it.
func (c *cursor[T]) take(id string) (rows []T) {
	for ; c.more && c.groupOf(&c.head) <= id; c.advance() {
		if c.groupOf(&c.head) == id {
			rows = append(rows, c.head)
		}
	}
	return rows
}

// finish reads to the end, where the file's hash is checked.
func (c *cursor[T]) finish() error {
	for c.more {
		c.advance()
	}
	return c.err
}

func groupCursor(ctx context.Context, s *archive.Snapshot) *cursor[schema.Group] {
	return newCursor(ctx, s, func(g *schema.Group) string { return g.GroupID })
}

func takeGroup(c *cursor[schema.Group], id string) *schema.Group {
	if rows := c.take(id); len(rows) > 0 {
		return &rows[0]
	}
	return nil
}

// storedPart is what the archive knows of one part: the last snapshot that collected it, and any saved work.
type storedPart[T schema.Record] struct {
	snapshot    *archive.Snapshot
	groups      *cursor[schema.Group]
	rows, saved *cursor[T]
}

func openStoredPart[T schema.Record](
	ctx context.Context, job Job, part archive.Part, groupOf func(*T) string,
) (*storedPart[T], error) {
	s, err := job.Previous.LastWith(ctx, part)
	if err != nil {
		return nil, err
	}
	return &storedPart[T]{
		snapshot: s,
		groups:   groupCursor(ctx, s),
		rows:     newCursor(ctx, s, groupOf),
		saved:    newCursor(ctx, job.Saved, groupOf),
	}, nil
}

func (p *storedPart[T]) stored() *cursor[schema.Group] { return p.groups }

func (p *storedPart[T]) take(e *entry) (group *schema.Group, rows, saved []T, err error) {
	if e.skipped {
		p.groups.more = false
		p.rows.more = false
	}
	group = takeGroup(p.groups, e.id)
	rows = p.rows.take(e.id)
	saved = p.saved.take(e.id)
	return group, rows, saved, cmp.Or(p.groups.err, p.rows.err, p.saved.err)
}

func (p *storedPart[T]) finish() error {
	return cmp.Or(p.groups.finish(), p.rows.finish(), p.saved.finish())
}

func (p *storedPart[T]) close() {
	p.groups.stop()
	p.rows.stop()
	p.saved.stop()
}
