package audit

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/export/internal/nesting"
	"github.com/groupsnap/groupsnap/schema"
)

// conflictOpening begins a conflict's detail. The entry's quoted name follows, and later runs know the finding by it.
const conflictOpening = "Holds duties that "

// entryOf gives the name, in lower case, of the entry that a conflict is about.
func entryOf(f *schema.Finding) string {
	quoted, _ := strconv.QuotedPrefix(strings.TrimPrefix(f.Detail, conflictOpening))
	name, _ := strconv.Unquote(quoted)
	return strings.ToLower(name)
}

// holding is one path by which someone holds a duty.
type holding struct {
	dutyGroup
	path nesting.Path
	// byEveryone is true if the member at the end of the path is the whole organisation.
	byEveryone bool
}

// compareHoldings goes in the policy's order, and puts first the path that is best shown for each duty.
func compareHoldings(a, b *holding) int {
	if order := cmp.Or(a.entry-b.entry, a.duty-b.duty, a.path.Depth()-b.path.Depth()); order != 0 {
		return order
	}
	return cmp.Or(strings.Compare(a.group.GroupID, b.group.GroupID), strings.Compare(a.role, b.role))
}

func (h *holding) describe(isOutsider bool) string {
	text := h.group.Email + ", directly"
	if h.path.Depth() > 0 {
		text = h.group.Email + ", through " + h.path.String()
	}
	if h.role != "" {
		text = h.role + " from " + text
	}
	text += when(h.byEveryone, ", where everyone is a member")
	return text + when(isOutsider && h.path.KeptOutBy != "", ", but "+nesting.KeptOut(h.path.KeptOutBy))
}

// dutyChecker follows the nesting once for each group, and never for each person.
type dutyChecker struct {
	*dutyScope
	graph    *nesting.Graph
	holdings map[*schema.Group][]*holding // what each group's direct members hold
}

// checkDuties reports each person's conflict with each entry, and whether there can be no others.
func (c *checker) checkDuties(ctx context.Context, groups []schema.Group, graph *nesting.Graph) (isWhole bool, err error) {
	scope, err := c.policy.scopeOfDuties(ctx, c.snapshot, groups, graph)
	if err != nil {
		return false, err
	}
	d := &dutyChecker{dutyScope: scope, graph: graph, holdings: map[*schema.Group][]*holding{}}
	people, groupsOf, err := d.readPeople(ctx, c.snapshot)
	if err != nil {
		return false, err
	}
	if slices.ContainsFunc(people, func(who *identity.Identity) bool { return who.External }) {
		if err := graph.ReadClosed(ctx); err != nil {
			return false, err
		}
	}
	var everyone []*holding
	for _, who := range people {
		if who.Type == schema.TypeCustomer {
			everyone = append(everyone, passedToEveryone(d.holdingsIn(groupsOf[who]))...)
		}
	}
	for _, who := range people {
		holdings := d.holdingsIn(groupsOf[who])
		if who.Type == schema.TypeUser && !who.External {
			holdings = append(holdings, everyone...)
		}
		for _, conflict := range conflictsAmong(holdings, who.External) {
			c.reportConflict(who, conflict)
		}
	}
	return len(scope.unmatched) == 0 && len(scope.unread) == 0, nil
}

// readPeople gives the direct members of the groups in scope, without the groups that nesting follows.
func (d *dutyChecker) readPeople(
	ctx context.Context, s *archive.Snapshot,
) (people []*identity.Identity, groupsOf map[*identity.Identity][]*schema.Group, err error) {
	type membership struct {
		id, address string
		group       *schema.Group
	}
	var memberships []membership
	evidence := identity.NewEvidence([]*archive.Snapshot{s})
	for m, err := range archive.Rows[schema.Member](ctx, s) {
		if err != nil {
			return nil, nil, err
		}
		if d.groupIDs[m.GroupID] && d.graph.Child(&m) == nil {
			evidence.AddMember(&m)
			memberships = append(memberships, membership{m.MemberID, m.Email, d.graph.Find(m.GroupID)})
		}
	}
	directory := evidence.Directory()
	groupsOf = map[*identity.Identity][]*schema.Group{}
	for _, m := range memberships {
		who := directory.Of(m.id, m.address, s.StartedAt)
		if groupsOf[who] == nil {
			people = append(people, who)
		}
		groupsOf[who] = append(groupsOf[who], m.group)
	}
	return people, groupsOf, nil
}

// holdingsIn gives what a direct member of some groups holds.
func (d *dutyChecker) holdingsIn(groups []*schema.Group) (all []*holding) {
	for _, group := range groups {
		holdings, isKnown := d.holdings[group]
		if !isKnown {
			holdings = d.climbFrom(group)
			d.holdings[group] = holdings
		}
		all = append(all, holdings...)
	}
	return all
}

// climbFrom keeps, for each duty, only the nearest two groups or roles. Another line can match at most one of them.
func (d *dutyChecker) climbFrom(group *schema.Group) (holdings []*holding) {
	var all []*holding
	for _, path := range append(d.graph.Above(group.GroupID), nesting.Path{Group: group}) {
		for _, s := range d.dutyGroups[path.Group.GroupID] {
			all = append(all, &holding{dutyGroup: s, path: path})
		}
	}
	slices.SortFunc(all, compareHoldings)
	type kind struct {
		entry, duty       int
		keepsOutsidersOut bool
	}
	kept := map[kind][]groupOrRole{}
	for _, h := range all {
		k := kind{h.entry, h.duty, h.keepsOutsidersOut()}
		if len(kept[k]) < 2 && !slices.Contains(kept[k], h.held()) {
			kept[k] = append(kept[k], h.held())
			holdings = append(holdings, h)
		}
	}
	return holdings
}

func passedToEveryone(holdings []*holding) (passed []*holding) {
	for _, h := range holdings {
		passed = append(passed, &holding{dutyGroup: h.dutyGroup, path: h.path, byEveryone: true})
	}
	return passed
}

// conflictsAmong gives, for each entry of which someone holds two or more duties, one holding of each such duty.
func conflictsAmong(holdings []*holding, isOutsider bool) (conflicts [][]*holding) {
	slices.SortStableFunc(holdings, compareHoldings)
	for len(holdings) > 0 {
		end := slices.IndexFunc(holdings, func(h *holding) bool { return h.entry != holdings[0].entry })
		if end < 0 {
			end = len(holdings)
		}
		var conflict []*holding
		if isOutsider { // a conflict that no closed group holds back matters more
			conflict = conflictIn(slices.DeleteFunc(slices.Clone(holdings[:end]), (*holding).keepsOutsidersOut))
		}
		if conflict == nil {
			conflict = conflictIn(holdings[:end])
		}
		if conflict != nil {
			conflicts = append(conflicts, conflict)
		}
		holdings = holdings[end:]
	}
	return conflicts
}

func (h *holding) keepsOutsidersOut() bool { return h.path.KeptOutBy != "" }

// conflictIn takes the holdings of one entry. It gives some that differ both in their line and in what is held, or nil.
func conflictIn(holdings []*holding) []*holding {
	for _, first := range holdings {
		conflict := []*holding{first}
		for _, h := range holdings {
			if !slices.ContainsFunc(conflict, func(o *holding) bool { return o.duty == h.duty || o.held() == h.held() }) {
				conflict = append(conflict, h)
			}
		}
		if len(conflict) > 1 {
			slices.SortFunc(conflict, compareHoldings)
			return conflict
		}
	}
	return nil
}

// reportConflict files a conflict under the group of its first duty.
func (c *checker) reportConflict(who *identity.Identity, conflict []*holding) {
	var duties []string
	for _, h := range conflict {
		duties = append(duties, h.describe(who.External))
	}
	first := conflict[0]
	entry := strconv.Quote(c.policy.separations[first.entry].name)
	c.report(ruleNamed(ConflictingDuties), schema.Finding{
		GroupID: first.group.GroupID, GroupEmail: first.group.Email, MemberID: who.ID, MemberEmail: who.Email,
		Detail: conflictOpening + entry + " keeps apart: " + strings.Join(duties, "; and ") + ".",
	})
}
