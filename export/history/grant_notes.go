package history

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/schema"
)

const grantLimits = "This covers what groups hold on the named resource itself: not roles given to people directly, " +
	"nor those inherited from a folder or the organisation. A grant that came and went between two snapshots is missing."

// limits says what an answer about grants leaves out.
func (q *grantQuestion) limits() []string {
	lines := []string{grantLimits}
	if inherited := q.inherited(); len(inherited) > 0 {
		lines = append(lines, "These are held higher up, and may be inherited: "+firstOf(inherited, 10, "; ")+".")
	}
	for _, source := range grantSources {
		lines = append(lines, q.limitsOf(source)...)
	}
	return lines
}

func (q *grantQuestion) limitsOf(source grantSource) (lines []string) {
	knownFrom := q.grantsKnownFrom(source)
	if knownFrom == never {
		return []string{fmt.Sprintf("Nothing is known of %s. Add %s to --collect.", source.title, source.part)}
	}
	if q.asked.from < knownFrom {
		lines = append(lines, "Nothing is known of "+source.title+" before "+FormatTime(*timeOf(knownFrom))+".")
	}
	unread := q.grantsUnread(source, "").intersect(q.asked.clip(interval{knownFrom, never}))
	if len(unread) > 0 {
		lines = append(lines, "For a part of this time, from "+FormatTime(*timeOf(unread[0].from))+", not all of "+
			source.title+" could be compared, so a grant may be missing.")
	}
	var scopes []string
	for _, series := range q.grantSeries() {
		if series.source == source && source.name == schema.SourceIAM {
			scopes = append(scopes, q.snapshots[series.first].IAMScope+" from "+FormatTime(*timeOf(q.times[series.first])))
		}
	}
	if len(scopes) > 0 {
		lines = append(lines, "Cloud IAM was searched under "+strings.Join(scopes, ", then ")+".")
	}
	return lines
}

// level is a resource's place in its hierarchy. A grant can be inherited only from a higher one.
type level int

const (
	insideProject level = iota
	project
	folder // and an organisational unit. These can hold their own kind.
	organisation
)

func levelOf(resource string) level {
	name := ShortResource(resource)
	switch {
	case name == "customer", strings.HasPrefix(name, "organizations/"):
		return organisation
	case strings.HasPrefix(name, "folders/"), strings.HasPrefix(name, "orgUnits/"):
		return folder
	case strings.HasPrefix(name, "projects/"):
		return project
	}
	return insideProject
}

// ShortResource gives an organisation, a folder or a project without the service's name before it.
func ShortResource(resource string) string {
	return strings.TrimPrefix(resource, "//cloudresourcemanager.googleapis.com/")
}

// lastSegment gives owner for roles/owner, and prod for projects/prod.
func lastSegment(name string) string {
	name = strings.TrimRight(name, "/")
	return name[strings.LastIndex(name, "/")+1:]
}

// lowestNamed gives, by source, the lowest level of the resources that are asked about. One on which no
// group holds anything is not in the record, and then its name is all there is to go by.
func (q *grantQuestion) lowestNamed() map[string]level {
	lowest := map[string]level{}
	isNamed := resourcesLike(q.resource)
	for _, g := range q.all {
		known, isKnown := lowest[g.source.name]
		if isNamed(g.resource) && (!isKnown || levelOf(g.resource) < known) {
			lowest[g.source.name] = levelOf(g.resource)
		}
	}
	switch {
	case len(lowest) > 0:
	case strings.HasPrefix(q.resource, "orgUnits"):
		lowest[schema.SourceWorkspace] = folder
	default:
		lowest[schema.SourceIAM] = levelOf(q.resource)
	}
	return lowest
}

// inherited names the grants of the role on whatever may contain the resource. The record does not have the hierarchy.
func (q *grantQuestion) inherited() (names []string) {
	hasRole := rolesLike(q.role)
	isNamed := resourcesLike(q.resource)
	lowest := q.lowestNamed()
	higher := slices.DeleteFunc(slices.Clone(q.all), func(g *grantHistory) bool {
		named, isSameSource := lowest[g.source.name]
		mayContain := levelOf(g.resource) > named || levelOf(g.resource) == folder && named == folder
		return !isSameSource || !mayContain || isNamed(g.resource) || !hasRole(g.role) || !q.mayHaveHeld(g)
	})
	slices.SortStableFunc(higher, func(a, b *grantHistory) int { return cmp.Compare(levelOf(b.resource), levelOf(a.resource)) })
	for _, g := range higher {
		names = append(names, g.role+" on "+ShortResource(g.resource)+", by "+g.group.String())
	}
	return slices.Compact(names)
}

// neverSeen says which of the role and the resource no grant has ever had, since that may be a slip of the pen.
func (q *grantQuestion) neverSeen() (lines []string) {
	var roles, resources []string
	for _, g := range q.all {
		roles = append(roles, g.role)
		resources = append(resources, g.resource)
	}
	if q.role != "" && !slices.ContainsFunc(roles, rolesLike(q.role)) {
		lines = append(lines, "The record has never seen a group hold the role "+q.role+". "+adviceAmong(q.role, roles))
	}
	if q.resource != "" && !slices.ContainsFunc(resources, resourcesLike(q.resource)) {
		lines = append(lines,
			"The record has never seen a group hold a role on "+q.resource+". "+adviceAmong(q.resource, resources))
	}
	return lines
}

// adviceAmong suggests the role or resource whose last part is most like that of what was typed.
func adviceAmong(typed string, names []string) string {
	lastPart := func(name string) string { return strings.ToLower(lastSegment(identity.ConsoleName(name))) }
	advice := "`groupsnap grants` lists those that it has."
	least := 1 + max(2, len(lastPart(typed))/3)
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		if distance := levenshtein.ComputeDistance(lastPart(typed), lastPart(name)); distance < least {
			least = distance
			advice = "Did you mean " + ShortResource(name) + "?"
		}
	}
	return advice
}
