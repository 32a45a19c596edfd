package report

import (
	"context"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/nesting"
	"github.com/groupsnap/groupsnap/schema"
)

// heldGrant is a grant that a group's members hold, by the group's own right or through a group that it is in.
type heldGrant struct {
	*schema.Grant
	inherited bool
}

func (g heldGrant) String() string {
	if g.inherited {
		return g.Describe() + ", through " + g.GroupEmail
	}
	return g.Describe()
}

// gatherGrants reads the grants, and passes each down to the groups nested in its holder.
func (r *Report) gatherGrants(ctx context.Context) (err error) {
	s := r.period.To
	r.grants, r.searched, err = history.Grants(ctx, s)
	if err != nil {
		return err
	}
	r.grants = slices.DeleteFunc(r.grants, func(g schema.Grant) bool { return !r.scope.Has(g.GroupID, g.GroupEmail) })
	if len(r.grants) == 0 {
		return nil
	}
	graph, err := nesting.Load(ctx, s, r.groups)
	if err != nil {
		return err
	}
	r.held = map[string][]heldGrant{}
	for _, grant := range r.grants {
		r.held[grant.GroupID] = append(r.held[grant.GroupID], heldGrant{Grant: &grant})
	}
	for _, grant := range r.grants {
		for inner := range graph.Members(grant.GroupID) {
			r.held[inner.Key()] = append(r.held[inner.Key()], heldGrant{Grant: &grant, inherited: true})
		}
	}
	return nil
}

// The ranks are in the order in which groups are listed. page.js picks a badge by the same numbers.
const (
	holdsGrant = iota
	inheritsGrant
	hasNoGrant
)

func (r *Report) rank(groupID string) int {
	switch held := r.held[groupID]; {
	case len(held) == 0:
		return hasNoGrant
	case held[0].inherited:
		return inheritsGrant
	}
	return holdsGrant
}

func (r *Report) grantsOf(groupID string) []string {
	lines := make([]string, len(r.held[groupID]))
	for i, grant := range r.held[groupID] {
		lines[i] = grant.String()
	}
	return lines
}

// grantsCell is short enough to read in a cell. The Grants sheet has them all.
func (r *Report) grantsCell(groupID string) string {
	const most = 5
	held := r.held[groupID]
	var lines []string
	for _, grant := range held[:min(most, len(held))] {
		lines = append(lines, grant.String())
	}
	if len(held) > most {
		lines = append(lines, number(len(held)-most)+" more")
	}
	return strings.Join(lines, "; ")
}
