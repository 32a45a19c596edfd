package history

import (
	"cmp"
	"context"
	"maps"
	"regexp"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/internal/stream"
	"github.com/groupsnap/groupsnap/schema"
)

// grantSource is a place where groups are granted roles.
type grantSource struct {
	part  archive.Part
	name  string // as in a grant's row
	title string
}

var grantSources = []grantSource{
	{archive.Roles, schema.SourceWorkspace, "Workspace admin roles"},
	{archive.IAM, schema.SourceIAM, "Cloud IAM"},
}

// place says in words where a snapshot looked.
func (s grantSource) place(m *archive.Snapshot) string {
	if s.part == archive.IAM {
		return s.title + " under " + m.IAMScope
	}
	return s.title
}

// grantSeries is a run of snapshots that looked for grants in one place. The first is a baseline with no changes, so
// a new IAM scope starts a new series.
type grantSeries struct {
	source      grantSource
	first, last int // indexes of snapshots that collected the source
}

// grantHistory is one grant to one group, through time. It is the last step of a path from a member to a role.
type grantHistory struct {
	group                     *groupRecord
	source                    grantSource
	role, resource, condition string
	seen                      []observation
	stretches                 []stretch
	knownFrom                 moment // when the source was first listed
}

// grantChange is a grant_added or grant_removed change.
type grantChange struct {
	group *groupRecord
	schema.Change
}

// grantKey tells one grant from another.
type grantKey struct {
	group             *groupRecord
	source, described string
}

// grantSeries lists the series, source by source and in order of time.
func (r *record) grantSeries() (all []grantSeries) {
	for _, source := range grantSources {
		open := -1
		for i, s := range r.snapshots {
			if !s.Has(source.part) {
				continue
			}
			if open >= 0 && source.place(s) != source.place(r.snapshots[all[open].first]) {
				open = -1
			}
			switch {
			case open >= 0:
				all[open].last = i
			case s.ListedAt[source.part].Equal(s.StartedAt):
				open = len(all)
				all = append(all, grantSeries{source, i, i})
			}
		}
	}
	return all
}

// readGrantHistories works out every grant that a group ever held, in order of group, role and resource.
func (r *record) readGrantHistories(ctx context.Context) ([]*grantHistory, error) {
	grants := map[grantKey]*grantHistory{}
	for _, series := range r.grantSeries() {
		found, err := r.grantsIn(ctx, series)
		if err != nil {
			return nil, err
		}
		for key, g := range found {
			if earlier := grants[key]; earlier != nil {
				g.seen = slices.Concat(earlier.seen, g.seen)
			}
			grants[key] = g
		}
	}
	unreadTimes := map[grantKey]intervals{}
	for _, g := range grants {
		key := grantKey{group: g.group, source: g.source.name}
		if unreadTimes[key] == nil {
			unreadTimes[key] = r.grantsUnread(g.source, g.group.ID)
		}
		g.knownFrom = r.grantsKnownFrom(g.source)
		g.stretches = stretchesOf(g.seen, unreadTimes[key])
	}
	return slices.SortedFunc(maps.Values(grants), func(a, b *grantHistory) int {
		return cmp.Or(identity.Compare(a.group.Identity, b.group.Identity), cmp.Compare(a.role, b.role),
			cmp.Compare(a.resource, b.resource), cmp.Compare(a.condition, b.condition))
	}), nil
}

// grantsIn gives one series' sightings. As with members, the last rows and the changes lead back to every snapshot.
func (r *record) grantsIn(ctx context.Context, series grantSeries) (map[grantKey]*grantHistory, error) {
	grants := map[grantKey]*grantHistory{}
	historyOf := func(group *groupRecord, row schema.Grant) *grantHistory {
		key := grantKey{group, series.source.name, row.Describe()}
		if grants[key] == nil {
			grants[key] = &grantHistory{group: group, source: series.source}
		}
		g := grants[key]
		g.role = row.Role
		g.resource = row.Resource
		g.condition = row.Condition
		return g
	}
	for _, c := range r.grantChanges {
		i := r.position(c.Snapshot)
		if c.Field != series.source.name || i <= series.first || i > series.last {
			continue
		}
		isAdded := c.Kind == schema.GrantAdded
		g := historyOf(c.group, parseGrant(c.OldValue+c.NewValue))
		g.seen = append(g.seen,
			r.sighting(c.Since.UnixNano(), !isAdded, memberState{}), r.sighting(r.times[i], isAdded, memberState{}))
	}
	err := stream.Visit(archive.Rows[schema.Grant](ctx, r.snapshots[series.last]), func(row *schema.Grant) {
		group := r.byGroup[r.directory.Of(row.GroupID, row.GroupEmail, row.ReadAt)]
		if row.Source == series.source.name && group != nil {
			g := historyOf(group, *row)
			g.seen = append(g.seen, r.sighting(row.ReadAt.UnixNano(), true, memberState{}))
		}
	})
	for _, g := range grants {
		if g.seen[0].kind == seenIn { // no change added it
			g.seen = slices.Insert(g.seen, 0, r.sightingLike(g.seen[0], series.first))
		}
		slices.SortStableFunc(g.seen, byTime)
	}
	return grants, err
}

// An admin role's name can have " on " in it, so the forms that Google gives a resource are tried first.
var describedGrants = []*regexp.Regexp{
	regexp.MustCompile(`(?s)^(.*?) on (customer|orgUnits/\S+|//\S+)(?: if (.*))?$`),
	regexp.MustCompile(`(?s)^(.*?) on (.*?)(?: if (.*))?$`),
}

// parseGrant undoes [schema.Grant.Describe].
func parseGrant(described string) schema.Grant {
	for _, form := range describedGrants {
		if parts := form.FindStringSubmatch(described); parts != nil {
			return schema.Grant{Role: parts[1], Resource: parts[2], Condition: parts[3]}
		}
	}
	return schema.Grant{Role: described}
}

// grantsKnownFrom is when a source was first listed whole, or never.
func (r *record) grantsKnownFrom(source grantSource) moment {
	for i, s := range r.snapshots {
		if s.ListedAt[source.part].Equal(s.StartedAt) {
			return r.times[i]
		}
	}
	return never
}

// grantsUnread gives the times in which a change to a group's grants could not have shown. With no
// group's id, it gives those in which that is so for any group.
func (r *record) grantsUnread(source grantSource, groupID string) intervals {
	isAbout := func(p archive.Problem) bool {
		return p.Part == source.part && (groupID == "" || p.GroupID == "" || p.GroupID == groupID)
	}
	unread := r.timesAround(0, func(i int) bool {
		s := r.snapshots[i]
		return !s.ListedAt[source.part].Equal(s.StartedAt) || slices.ContainsFunc(s.Problems, isAbout)
	})
	unread = unread.union(interval{always, r.grantsKnownFrom(source)})
	previous := always
	for _, series := range r.grantSeries() {
		if series.source == source {
			unread = unread.union(interval{previous, r.times[series.first]})
			previous = r.times[series.last] + 1
		}
	}
	return unread
}
