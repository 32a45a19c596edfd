package history

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/schema"
)

const grantLimits = "This covers what groups hold on the named resource itself: not roles given to people directly, " +
	"nor those inherited from a folder or the organisation. A grant that came and went between two snapshots is missing."

// limits says what an answer about grants leaves out.
func (g *grantQuestion) limits() []string {
	lines := []string{grantLimits}
	if inherited := g.inherited(); len(inherited) > 0 {
		lines = append(lines, "These are held higher up, and may be inherited: "+firstOf(inherited, 10, "; ")+".")
	}
	for _, source := range grantSources {
		lines = append(lines, g.limitsOf(source)...)
	}
	return lines
}

func (g *grantQuestion) limitsOf(source grantSource) (lines []string) {
	knownFrom := g.grantsKnownFrom(source)
	if knownFrom == never {
		return []string{fmt.Sprintf("Nothing is known of %s. Add %s to --collect.", source.title, source.part)}
	}
	if g.asked.from < knownFrom {
		lines = append(lines, "Nothing is known of "+source.title+" before "+FormatTime(*timeOf(knownFrom))+".")
	}
	unread := g.grantsUnread(source, "").intersect(g.asked.clip(interval{knownFrom, never}))
	if len(unread) > 0 {
		lines = append(lines, "For a part of this time, from "+FormatTime(*timeOf(unread[0].from))+", not all of "+
			source.title+" could be compared, so a grant may be missing.")
	}
	var scopes []string
	for _, series := range g.grantSeries() {
		if series.source == source && source.name == schema.SourceIAM {
			scopes = append(scopes, g.snapshots[series.first].IAMScope+" from "+FormatTime(*timeOf(g.times[series.first])))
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

// lowestNamed gives, by source, the lowest level of the resources that are asked about. One on which no
// group holds anything is not in the record, and then its name is all there is to go by.
func (g *grantQuestion) lowestNamed() map[string]level {
	lowest := map[string]level{}
	isNamed := resourcesLike(g.resource)
	for _, l := range g.all {
		known, isKnown := lowest[l.source.name]
		if isNamed(l.resource) && (!isKnown || levelOf(l.resource) < known) {
			lowest[l.source.name] = levelOf(l.resource)
		}
	}
	switch {
	case len(lowest) > 0:
	case strings.HasPrefix(g.resource, "orgUnits"):
		lowest[schema.SourceWorkspace] = folder
	default:
		lowest[schema.SourceIAM] = levelOf(g.resource)
	}
	return lowest
}

// inherited names the grants of the role on whatever may contain the resource. The record does not have the hierarchy.
func (g *grantQuestion) inherited() (names []string) {
	hasRole := rolesLike(g.role)
	isNamed := resourcesLike(g.resource)
	lowest := g.lowestNamed()
	higher := slices.DeleteFunc(slices.Clone(g.all), func(l *grantLink) bool {
		named, isSameSource := lowest[l.source.name]
		mayContain := levelOf(l.resource) > named || levelOf(l.resource) == folder && named == folder
		return !isSameSource || !mayContain || isNamed(l.resource) || !hasRole(l.role) || !g.mayHaveHeld(l)
	})
	slices.SortStableFunc(higher, func(a, b *grantLink) int { return cmp.Compare(levelOf(b.resource), levelOf(a.resource)) })
	for _, l := range higher {
		names = append(names, l.role+" on "+ShortResource(l.resource)+", by "+l.group.String())
	}
	return slices.Compact(names)
}

// neverSeen says which of the role and the resource no grant has ever had, since that may be a slip of the pen.
func (g *grantQuestion) neverSeen() (lines []string) {
	var roles, resources []string
	for _, l := range g.all {
		roles = append(roles, l.role)
		resources = append(resources, l.resource)
	}
	if g.role != "" && !slices.ContainsFunc(roles, rolesLike(g.role)) {
		lines = append(lines, "The record has never seen a group hold the role "+g.role+". "+adviceAmong(g.role, roles))
	}
	if g.resource != "" && !slices.ContainsFunc(resources, resourcesLike(g.resource)) {
		lines = append(lines,
			"The record has never seen a group hold a role on "+g.resource+". "+adviceAmong(g.resource, resources))
	}
	return lines
}

// adviceAmong suggests the role or resource whose last part is most like that of what was typed.
func adviceAmong(typed string, names []string) string {
	lastPart := func(name string) string { return strings.ToLower(path.Base(identity.ConsoleName(name))) }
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
