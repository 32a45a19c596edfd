package capture

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/compare"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/internal/gather"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/schema"
)

// emptyFor is how long a listing with nobody's grants in it must last to be believed.
const emptyFor = 7 * 24 * time.Hour

var errNoGrants = errors.New("Google listed no roles at all, not even a person's. The known ones are kept")

// grantSource is one place where groups are granted roles.
type grantSource struct {
	part   archive.Part
	source string
	// list visits everyone's grants, and about, by another kind of call, those of one group.
	list  func(context.Context, workspace.GrantVisitor) error
	about func(context.Context, *schema.Group, workspace.GrantVisitor) error
}

// grantsByGroup holds sorted lists, by group id.
type grantsByGroup map[string]*[]schema.Grant

// collect runs a listing, and keeps the grants of the groups that it can name. count includes everyone else's.
func (held grantsByGroup) collect(
	groups identity.Groups, at time.Time, list func(workspace.GrantVisitor) error,
) (count int, err error) {
	err = list(func(holder string, grant schema.Grant) {
		count++
		if group := groups.Find(holder); group != nil {
			grant.GroupID = group.GroupID
			grant.GroupEmail = group.Email
			grant.ReadAt = at
			held.add(grant)
		}
	})
	for _, grants := range held {
		*grants = compare.SortGrants(*grants)
	}
	return count, err
}

func (held grantsByGroup) add(grant schema.Grant) {
	if held[grant.GroupID] == nil {
		held[grant.GroupID] = &[]schema.Grant{}
	}
	*held[grant.GroupID] = append(*held[grant.GroupID], grant)
}

func orNone(grants *[]schema.Grant) []schema.Grant {
	if grants == nil {
		return nil
	}
	return *grants
}

func sameGrants(a, b *[]schema.Grant) bool {
	return len(compare.Grants(orNone(a), orNone(b), time.Time{})) == 0
}

// known reads the source's grants in the last snapshot that read the same place.
func (s grantSource) known(ctx context.Context, job Job) (last *archive.Snapshot, known grantsByGroup, err error) {
	last, err = job.Previous.LastWith(ctx, s.part)
	if last != nil && s.part == archive.IAM && last.IAMScope != job.Draft.IAMScope {
		last = nil
		delete(job.Draft.ListedAt, s.part)
	}
	known = grantsByGroup{}
	for grant, err := range archive.Rows[schema.Grant](ctx, last) {
		if err != nil {
			return nil, nil, err
		}
		if grant.Source == s.source {
			known.add(grant)
		}
	}
	return last, known, err
}

// record stores the source's grants. Each group whose listed grants are not the known ones is asked about by itself.
func (s grantSource) record(ctx context.Context, job Job, t *tenant, rec *recorder) error {
	last, known, err := s.known(ctx, job)
	if err != nil {
		return err
	}
	groups := identity.NewGroups(t.groups)
	now := grantsByGroup{}
	at := job.Draft.StartedAt
	list := func(visit workspace.GrantVisitor) error { return s.list(job.reading, visit) }
	listedAt, tracked := job.Draft.ListedAt[s.part]
	count, failure := now.collect(groups, at, list)
	if failure == nil && !tracked { // what a short baseline leaves out would later look new
		_, failure = now.collect(groups, at, list)
	}
	if failure == nil && count == 0 && len(known) > 0 && (at.Sub(listedAt) < emptyFor || listedAt.Equal(last.StartedAt)) {
		failure = errNoGrants
	}
	if failure != nil {
		rec.addProblem(s.part, nil, failure)
		now = maps.Clone(known)
	} else {
		job.Draft.ListedAt[s.part] = at
		if tracked {
			s.confirm(job, t, rec, groups, known, now)
		}
	}

	earlier := pastSnapshots{last}
	ids := slices.Concat(slices.Collect(maps.Keys(known)), slices.Collect(maps.Keys(now)))
	slices.Sort(ids)
	for _, id := range slices.Compact(ids) {
		before := orNone(known[id])
		rows := orNone(now[id])
		if group := groups.Find(id); group == nil { // its grants went with it
			rows = nil
		} else {
			for _, grants := range [][]schema.Grant{before, rows} {
				for i := range grants {
					grants[i].GroupEmail = group.Email
				}
			}
		}
		rec.grants = append(rec.grants, rows...)
		if !tracked || sameGrants(&before, &rows) {
			continue
		}
		since, err := earlier.absentAt(ctx, s.part, id)
		if err == nil {
			err = rec.addChanges(compare.Grants(before, rows, since))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// confirm leaves in now only the differences that a second call bears out.
func (s grantSource) confirm(job Job, t *tenant, rec *recorder, groups identity.Groups, known, now grantsByGroup) {
	var doubts []*gather.Doubt[[]schema.Grant]
	for i := range t.groups {
		if id := t.groups[i].GroupID; !sameGrants(known[id], now[id]) {
			doubts = append(doubts, &gather.Doubt[[]schema.Grant]{
				Key: id, Known: known[id], Readings: []*[]schema.Grant{now[id]}, Same: sameGrants,
			})
		}
	}
	gather.SettleSome(job.reading, doubts,
		func(ctx context.Context, d *gather.Doubt[[]schema.Grant]) (*[]schema.Grant, error) {
			answer := grantsByGroup{}
			_, err := answer.collect(groups, job.Draft.StartedAt, func(visit workspace.GrantVisitor) error {
				return s.about(ctx, groups.Find(d.Key), visit)
			})
			return answer[d.Key], err
		})
	for _, d := range doubts {
		now[d.Key] = d.Value
		if d.Err != nil {
			rec.addProblem(s.part, groups.Find(d.Key), d.Err)
		} else if len(orNone(d.Value)) > len(orNone(d.Readings[0])) {
			rec.addProblem(s.part, nil, errShortListing)
		}
	}
}

func writeGrants(ctx context.Context, job Job, grants []schema.Grant) error {
	if !job.Draft.Has(archive.Roles) && !job.Draft.Has(archive.IAM) {
		return nil
	}
	for i := range grants {
		grants[i].Stamp = job.Draft.Stamp()
	}
	return draft.NewWriter[schema.Grant](ctx, job.Draft).Write(compare.SortGrants(grants)...)
}
