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

// known reads the source's grants in a snapshot, which may be nil.
func (s grantSource) known(ctx context.Context, last *archive.Snapshot) (grantsByGroup, error) {
	known := grantsByGroup{}
	for grant, err := range archive.Rows[schema.Grant](ctx, last) {
		if err != nil {
			return nil, err
		}
		if grant.Source == s.source {
			known.add(grant)
		}
	}
	return known, nil
}

// record stores the source's grants. Each group whose listed grants are not the known ones is asked about by itself.
func (s grantSource) record(ctx context.Context, job Job, t *tenant, rec *recorder) error {
	last, err := job.Previous.LastWith(ctx, s.part)
	if err != nil {
		return err
	}
	if last != nil && s.part == archive.IAM && last.IAMScope != job.Draft.IAMScope { // another scope starts a new baseline
		last = nil
		delete(job.Draft.ListedAt, s.part)
	}
	known, err := s.known(ctx, last)
	if err != nil {
		return err
	}
	groups := identity.NewGroups(t.groups)
	_, tracked := job.Draft.ListedAt[s.part]
	now, failure := s.listAll(job, groups, last, known)
	if failure != nil {
		rec.addProblem(s.part, nil, failure)
		now = maps.Clone(known)
	} else {
		job.Draft.ListedAt[s.part] = job.Draft.StartedAt
		if tracked {
			s.confirm(job, t, rec, groups, known, now)
		}
	}

	earlier := pastSnapshots{last}
	ids := slices.Concat(slices.Collect(maps.Keys(known)), slices.Collect(maps.Keys(now)))
	slices.Sort(ids)
	for _, id := range slices.Compact(ids) {
		before := orNone(known[id])
		var rows []schema.Grant // a deleted group's grants went with it
		if group := groups.Find(id); group != nil {
			rows = orNone(now[id])
			setGroupEmail(before, group.Email)
			setGroupEmail(rows, group.Email)
		}
		rec.grants = append(rec.grants, rows...)
		if !tracked || sameGrants(&before, &rows) {
			continue
		}
		since, err := earlier.absentAt(ctx, s.part, id)
		if err != nil {
			return err
		}
		if err := rec.addChanges(compare.Grants(before, rows, since)); err != nil {
			return err
		}
	}
	return nil
}

// listAll gives the listed grants, or the reason not to believe the listing. known is from the snapshot last.
func (s grantSource) listAll(
	job Job, groups identity.Groups, last *archive.Snapshot, known grantsByGroup,
) (grantsByGroup, error) {
	listed := grantsByGroup{}
	at := job.Draft.StartedAt
	list := func(visit workspace.GrantVisitor) error { return s.list(job.reading, visit) }
	count, err := listed.collect(groups, at, list)
	if err != nil {
		return nil, err
	}
	listedAt, tracked := job.Draft.ListedAt[s.part]
	if !tracked { // what a short baseline leaves out would later look new, so it is two listings together
		if _, err := listed.collect(groups, at, list); err != nil {
			return nil, err
		}
	}
	if count == 0 && len(known) > 0 {
		isFirstEmpty := listedAt.Equal(last.StartedAt)
		if isFirstEmpty || at.Sub(listedAt) < emptyFor {
			return nil, errNoGrants
		}
	}
	return listed, nil
}

func setGroupEmail(grants []schema.Grant, email string) {
	for i := range grants {
		grants[i].GroupEmail = email
	}
}

// confirm leaves in now only the differences that a second call bears out.
func (s grantSource) confirm(job Job, t *tenant, rec *recorder, groups identity.Groups, known, now grantsByGroup) {
	var doubts []*gather.Doubt[[]schema.Grant]
	for i := range t.groups {
		id := t.groups[i].GroupID
		if !sameGrants(known[id], now[id]) {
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
