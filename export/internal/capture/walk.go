package capture

import (
	"cmp"
	"context"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/compare"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/internal/gather"
	"github.com/groupsnap/groupsnap/schema"
)

// The walk confirms this many groups at once, while they have no more known rows than this.
const (
	windowGroups = 128
	windowRows   = 4000
)

// groupsAfterStop covers what is read ahead. Past it, a stopped walk no longer opens the last
// snapshot's rows, since a function that is told to stop has ten seconds to save its work.
const groupsAfterStop = gather.Budget / 10

// groupPart is a part that is read group by group, in order of id.
type groupPart interface {
	// stored is at the next group that the archive has this part of.
	stored() *cursor[schema.Group]
	// begin takes what is known of one group.
	begin(*entry) (step, error)
	// finish follows the last group. It makes sure that all that was compared with is intact.
	finish() error
	close()
}

// step is one part of one group. gather runs beside other groups' and touches only its
// entry; write runs in order.
type step struct {
	gather func()
	write  func(context.Context) error
}

// entry is one group on its way through the walk.
type entry struct {
	id              string
	index           int           // in the tenant's groups
	before, now     *schema.Group // nil if it did not exist, or no longer does
	rows            int           // known rows that it holds in memory
	membersCompared bool          // member changes tell all that a change of the count could
	skipped         bool          // the walk was stopped long before it, so only saved work is kept
	changes         []schema.Change
	steps           []step
	gathered        chan struct{}
}

// walk goes through the listed and the stored groups together, and writes each with its parts and changes.
func walk(ctx context.Context, job Job, t *tenant, rec *recorder) error {
	before := groupCursor(ctx, job.Previous)
	out := draft.NewWriter[schema.Group](ctx, job.Draft)
	defer before.stop()
	var queue []*entry
	for index, rows, afterStop := 0, 0, 0; ; {
		id, more := t.nextID(index, before)
		if more && len(queue) < windowGroups && rows < windowRows {
			e := &entry{id: id, index: index, before: takeGroup(before, id), gathered: make(chan struct{})}
			e.skipped = afterStop >= groupsAfterStop
			if rec.stopped {
				afterStop++
			}
			if index < len(t.groups) && t.groups[index].GroupID == id {
				e.now = new(t.groups[index]) // a copy, since the readers share the list
				index++
			}
			if err := cmp.Or(before.err, e.start(t.parts)); err != nil {
				return err
			}
			queue = append(queue, e)
			rows += e.rows
			continue
		}
		if len(queue) == 0 {
			break
		}
		e := queue[0]
		queue[0] = nil
		queue = queue[1:]
		rows -= e.rows
		if err := e.write(ctx, job, t, out); err != nil {
			return err
		}
		if err := rec.addChanges(e.changes); err != nil {
			return err
		}
		if e.now != nil && !rec.stopped {
			job.Progress(e.index+1, len(t.groups))
		}
	}
	err := before.finish()
	for _, part := range t.parts {
		err = cmp.Or(err, part.finish())
	}
	return err
}

// nextID is the lowest id that is left. It can be of a group that was deleted
// while members were not collected, whose members' removal is still to record.
func (t *tenant) nextID(index int, before *cursor[schema.Group]) (id string, more bool) {
	more = index < len(t.groups)
	if more {
		id = t.groups[index].GroupID
	}
	consider := func(c *cursor[schema.Group]) {
		if c.more && (!more || c.head.GroupID < id) {
			id = c.head.GroupID
			more = true
		}
	}
	consider(before)
	for _, part := range t.parts {
		consider(part.stored())
	}
	return id, more
}

func (e *entry) start(parts []groupPart) error {
	for _, part := range parts {
		s, err := part.begin(e)
		if err != nil {
			return err
		}
		e.steps = append(e.steps, s)
	}
	go func() {
		defer close(e.gathered)
		for _, s := range e.steps {
			s.gather()
		}
	}()
	return nil
}

func (e *entry) write(ctx context.Context, job Job, t *tenant, out *draft.Writer[schema.Group]) error {
	<-e.gathered
	for _, s := range e.steps {
		if err := s.write(ctx); err != nil {
			return err
		}
	}
	switch {
	case e.now == nil && e.before != nil:
		e.changes = slices.Insert(e.changes, 0, compare.Deleted(*e.before))
		return nil
	case e.now == nil:
		return nil
	case e.before != nil:
		e.changes = slices.Insert(e.changes, 0, compare.Group(*e.before, *e.now, !e.membersCompared)...)
	case job.Previous != nil:
		since, err := t.earlier.absentAt(ctx, archive.Groups, e.id)
		if err != nil {
			return err
		}
		e.changes = slices.Insert(e.changes, 0, compare.Created(*e.now, since))
	}
	e.now.Stamp = job.Draft.Stamp()
	return out.Write(*e.now)
}
