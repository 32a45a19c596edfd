package history

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/internal/stream"
	"github.com/groupsnap/groupsnap/schema"
)

// ChangeQuery narrows a period's changes. Each name means all who had it in the period.
type ChangeQuery struct {
	Group, Member string
	// Actor keeps the changes that someone made or, for a transient, ended, or that followed their invitation.
	Actor string
	Kinds []schema.ChangeKind
	// Net folds the changes into the difference from end to end.
	Net bool
}

// Changes streams some of a period's changes, with their actors as known today.
func (h *History) Changes(ctx context.Context, p *Period, q ChangeQuery) (answer Rows[schema.Change], err error) {
	var group, member, actor named
	var hints []string
	if q.Member != "" {
		member, err = h.anyMember(h.findQuickly(ctx, q.Member, identity.AnyMember, p.clock(), nil))
		if err != nil {
			return answer, err
		}
		hints = identity.Hints(append(member.Keys(), q.Member)...)
		answer.NeverNamed = len(member.Who) == 0
	}
	if q.Group != "" {
		group, err = h.someGroup(h.findQuickly(ctx, q.Group, identity.OnlyGroup, p.clock(), nil))
		if err != nil {
			return answer, err
		}
		hints = group.hints()
	}
	answer.All = stream.Where(p.Changes(ctx, hints...), func(c *schema.Change) bool {
		return (q.Group == "" || group.means(c.GroupID, c.GroupEmail, namedAt(c))) &&
			(q.Member == "" || member.means(c.MemberID, c.MemberEmail, namedAt(c)))
	})
	if q.Net {
		all, err := stream.Collect(answer.All)
		if err != nil {
			return answer, err
		}
		answer.All = stream.Of(netChanges(all))
	}
	if q.Actor != "" {
		var isNamed bool
		actor, isNamed, err = h.findActor(ctx, q.Actor, p)
		if err != nil {
			return answer, err
		}
		answer.NeverNamed = answer.NeverNamed || !isNamed
	}
	answer.All = stream.Where(answer.All, func(c *schema.Change) bool {
		return (len(q.Kinds) == 0 || slices.Contains(q.Kinds, c.Kind)) && (q.Actor == "" || actor.hadAHandIn(c))
	})
	return answer, nil
}

// namedAt is a time at which a change's addresses were those of its group and member.
func namedAt(c *schema.Change) time.Time {
	_, ended := c.Times()
	return cmp.Or(ended, c.SnapshotTime)
}

// clock is the time in which the period's changes were made.
func (p *Period) clock() identity.Span {
	if p.During != nil {
		return identity.Span(*p.During)
	}
	return identity.Span{From: p.From.StartedAt, To: p.To.FinishedAt.Add(time.Nanosecond)}
}

// findActor reads the name of someone who may be in no group, so that only the log's actors have it.
func (h *History) findActor(ctx context.Context, name string, p *Period) (actor named, isNamed bool, err error) {
	r, err := h.record(ctx)
	if err != nil {
		return named{}, false, err
	}
	actors := r.log.Actors()
	if match, err := r.directory.Find(name, identity.AnyMember, p.clock()); err != nil || len(match.Who) == 0 {
		if asLogged := identity.Among(name, actors); asLogged != "" {
			return named{name: asLogged, directory: r.directory}, true, nil
		}
	}
	actor, err = h.anyMember(h.findInRecord(ctx, name, identity.AnyMember, p.clock()))
	return actor, len(actor.Who) > 0, err
}

func (n named) hadAHandIn(c *schema.Change) bool {
	is := func(actor string, at time.Time) bool {
		return actor != "" && (identity.Fold(actor) == identity.Fold(n.name) || n.means("", actor, at))
	}
	began := *cmp.Or(c.ChangedAt, &c.SnapshotTime)
	return is(c.Actor, began) || is(c.InvitedBy, began) || is(c.RemovedBy, namedAt(c))
}
