package audit

import (
	"maps"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/internal/nesting"
	"github.com/groupsnap/groupsnap/schema"
)

// outsiders holds the untrusted outsiders in groups that nest, with the ids of those groups.
type outsiders map[string]*nestedOutsider

type nestedOutsider struct {
	row      schema.Member
	groupIDs []string
}

func (all outsiders) add(m *schema.Member) {
	if all[m.Key()] == nil {
		all[m.Key()] = &nestedOutsider{row: *m}
	}
	all[m.Key()].groupIDs = append(all[m.Key()].groupIDs, m.GroupID)
}

// checkNestedOutsiders goes upwards from each outsider, so that the work follows the findings and not the nesting.
func (c *checker) checkNestedOutsiders(all outsiders, graph *nesting.Graph) {
	rule := ruleNamed(externalMember)
	if !slices.Contains(c.active, rule) {
		return
	}
	alike := map[string][]*nestedOutsider{} // those in the same groups have the same paths
	for _, key := range slices.Sorted(maps.Keys(all)) {
		groups := strings.Join(all[key].groupIDs, " ")
		alike[groups] = append(alike[groups], all[key])
	}
	for _, groups := range slices.Sorted(maps.Keys(alike)) {
		paths := graph.Above(alike[groups][0].groupIDs...)
		slices.SortFunc(paths, func(a, b nesting.Path) int { return strings.Compare(a.Group.GroupID, b.Group.GroupID) })
		for _, path := range paths {
			detail := "From outside the organisation, through " + path.String() + "." + keptOut(path.KeptOutBy)
			for _, o := range alike[groups] {
				finding := about(&o.row, detail)
				finding.GroupID = path.Group.GroupID
				finding.GroupEmail = path.Group.Email
				c.report(rule, finding)
			}
		}
	}
}

func keptOut(keeper string) string {
	return when(keeper != "", " They are "+nesting.KeptOut(keeper)+".")
}
