package capture

import (
	"context"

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
	index           int             // in the tenant's groups
	before, now     *schema.Group   // nil if it did not exist, or no longer does
	rows            int             // known rows that it holds in memory
	membersCompared bool            // member changes tell all that a change of the count could
	skipped         bool            // the walk was stopped long before it, so only saved work is kept
	changes         []schema.Change // those of its parts
	steps           []step
	gathered        chan struct{} // closed once every step has gathered
}

// walker is the state of a walk.
type walker struct {
	Job
	tenant *tenant
	rec    *recorder
	before *cursor[schema.Group] // the last snapshot's groups
	out    *draft.Writer[schema.Group]

	index     int      // of the first of the tenant's groups that is not started
	window    []*entry // started and not yet written, in order of id
	rows      int      // the sum of the window's rows
	afterStop int      // the groups started since the reading was stopped
}

// walk goes through the listed and the stored groups together, and writes each with its parts and changes.
func walk(ctx context.Context, job Job, t *tenant, rec *recorder) error {
	w := &walker{Job: job, tenant: t, rec: rec}
	w.before = groupCursor(ctx, job.Previous)
	defer w.before.stop()
	w.out = draft.NewWriter[schema.Group](ctx, job.Draft)
	for {
		if err := w.fillWindow(); err != nil {
			return err
		}
		if len(w.window) == 0 {
			return w.finish()
		}
		if err := w.writeFirst(ctx); err != nil {
			return err
		}
	}
}

func (w *walker) fillWindow() error {
	for len(w.window) < windowGroups && w.rows < windowRows {
		id, more := w.nextID()
		if !more {
			return nil
		}
		e := &entry{id: id, index: w.index, skipped: w.afterStop >= groupsAfterStop, gathered: make(chan struct{})}
		e.before = takeGroup(w.before, id)
		if w.before.err != nil {
			return w.before.err
		}
		if w.rec.stopped {
			w.afterStop++
		}
		if w.index < len(w.tenant.groups) && w.tenant.groups[w.index].GroupID == id {
			e.now = new(w.tenant.groups[w.index]) // a copy, since the readers share the list
			w.index++
		}
		if err := e.start(w.tenant.parts); err != nil {
			return err
		}
		w.window = append(w.window, e)
		w.rows += e.rows
	}
	return nil
}

// nextID is the lowest id that is left. It can be of a group that was deleted
// while members were not collected, whose members' removal is still to record.
func (w *walker) nextID() (id string, more bool) {
	more = w.index < len(w.tenant.groups)
	if more {
		id = w.tenant.groups[w.index].GroupID
	}
	consider := func(c *cursor[schema.Group]) {
		if c.more && (!more || c.head.GroupID < id) {
			id = c.head.GroupID
			more = true
		}
	}
	consider(w.before)
	for _, part := range w.tenant.parts {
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

// writeFirst waits for the window's first group, and writes it.
func (w *walker) writeFirst(ctx context.Context) error {
	e := w.window[0]
	w.window[0] = nil // so that its rows can be freed
	w.window = w.window[1:]
	w.rows -= e.rows
	<-e.gathered
	for _, s := range e.steps {
		if err := s.write(ctx); err != nil {
			return err
		}
	}
	own, err := w.ownChanges(ctx, e)
	if err != nil {
		return err
	}
	if err := w.rec.addChanges(append(own, e.changes...)); err != nil {
		return err
	}
	if e.now == nil {
		return nil
	}
	e.now.Stamp = w.Draft.Stamp()
	if err := w.out.Write(*e.now); err != nil {
		return err
	}
	if !w.rec.stopped {
		w.Progress(e.index+1, len(w.tenant.groups))
	}
	return nil
}

// ownChanges gives the changes to a group's own record.
func (w *walker) ownChanges(ctx context.Context, e *entry) ([]schema.Change, error) {
	switch {
	case e.before != nil && e.now != nil:
		return compare.Group(*e.before, *e.now, !e.membersCompared), nil
	case e.before != nil:
		return []schema.Change{compare.Deleted(*e.before)}, nil
	case e.now == nil || w.Previous == nil:
		return nil, nil
	}
	since, err := w.tenant.earlier.absentAt(ctx, archive.Groups, e.id)
	if err != nil {
		return nil, err
	}
	return []schema.Change{compare.Created(*e.now, since)}, nil
}

func (w *walker) finish() error {
	if err := w.before.finish(); err != nil {
		return err
	}
	for _, part := range w.tenant.parts {
		if err := part.finish(); err != nil {
			return err
		}
	}
	return nil
}
