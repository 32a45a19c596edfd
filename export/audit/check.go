package audit

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/nesting"
	"github.com/groupsnap/groupsnap/schema"
)

// Check applies the rules to a snapshot and passes each finding to visit. The
// policy may be nil. It returns the rules that were not checked, because the
// snapshot lacks their data or the policy turns them off. conflicting-duties is
// among them if it could be checked only in part, and its findings are still passed on.
func Check(
	ctx context.Context, s *archive.Snapshot, policy *Policy, visit func(schema.Finding) error,
) (notChecked []string, err error) {
	policy = cmp.Or(policy, &Policy{})
	if len(policy.exceptions) > 0 {
		policy, err = policy.WithHolders(ctx, s)
		if err != nil {
			return nil, err
		}
	}
	c := &checker{snapshot: s, policy: policy, visit: visit, whoCanJoin: map[string]string{}}
	groups, err := archive.ReadAll[schema.Group](ctx, s)
	if err != nil {
		return nil, err
	}
	for i := range groups {
		group := &groups[i]
		// No rule reads these, but a duty can name a group by any alias.
		group.Description = ""
		group.Etag = ""
		if !policy.SeparatesDuties() {
			group.NonEditableAliases = nil
		}
	}
	c.active, notChecked = chooseRules(s, groups, policy)
	c.firstSeen, err = loadFirstSeen(ctx, s, policy)
	if err != nil {
		return nil, err
	}
	if err := c.loadGrants(ctx); err != nil {
		return nil, err
	}
	if err := c.loadAccounts(ctx); err != nil {
		return nil, err
	}
	c.checkGroups(groups)
	graph, err := nesting.Load(ctx, s, groups)
	if err != nil {
		return nil, err
	}
	if err := c.checkSettings(ctx); err != nil {
		return nil, err
	}
	if err := c.checkMembers(ctx, groups, graph); err != nil {
		return nil, err
	}
	if slices.Contains(c.active, ruleNamed(ConflictingDuties)) {
		isWhole, err := c.checkDuties(ctx, groups, graph)
		if err != nil {
			return nil, err
		}
		if !isWhole {
			notChecked = append(notChecked, ConflictingDuties)
		}
	}
	return notChecked, c.err
}

// chooseRules gives the rules that the policy leaves on and whose data the snapshot has, and names the others.
func chooseRules(s *archive.Snapshot, groups []schema.Group, policy *Policy) (active []*Rule, notChecked []string) {
	wasListed := func(part archive.Part) bool { return s.Has(part) && !s.ListedAt[part].IsZero() }
	hasMembers := slices.ContainsFunc(groups, func(g schema.Group) bool { return g.MembersState.Known() })
	isKnown := map[archive.Part]bool{
		archive.Groups:   true,
		archive.Members:  hasMembers,
		archive.Settings: slices.ContainsFunc(groups, func(g schema.Group) bool { return g.SettingsState.Known() }),
		archive.Users:    hasMembers && wasListed(archive.Users),
	}
	for i := range rules {
		rule := &rules[i]
		if rule.Name == ConflictingDuties && len(policy.separations) == 0 {
			continue // there is nothing to check
		}
		hasPart := s.Has(rule.Needs) && (isKnown[rule.Needs] || len(groups) == 0)
		lacksGrants := rule.privileged && !wasListed(archive.Roles) && !wasListed(archive.IAM)
		if policy.disabled[rule.Name] || !hasPart || lacksGrants {
			notChecked = append(notChecked, rule.Name)
		} else {
			active = append(active, rule)
		}
	}
	return active, notChecked
}

type checker struct {
	snapshot  *archive.Snapshot
	policy    *Policy
	active    []*Rule
	firstSeen map[findingKey]int64 // in microseconds
	visit     func(schema.Finding) error
	err       error // the first that visit returned; nothing is reported after it

	grants       map[string]string           // by group id: what a privileged group grants, in short
	whoCanJoin   map[string]string           // by group id: who can join without approval. checkSettings fills it for checkMembers
	accounts     map[string][]accountFinding // by id and address: what the account rules found
	accountCount map[*Rule]int               // how many accounts each of those rules found
}

// report completes a finding and passes it on, unless it has no detail.
func (c *checker) report(rule *Rule, f schema.Finding) {
	if f.Detail == "" || c.err != nil {
		return
	}
	f.Stamp = c.snapshot.Stamp()
	f.Rule = rule.Name
	f.Control = rule.Control
	f.Severity = cmp.Or(c.policy.severities[rule.Name], f.Severity, rule.Severity)
	f.FirstSeen = f.SnapshotTime
	if micros := c.firstSeen[keyOf(&f)]; micros != 0 {
		f.FirstSeen = time.UnixMicro(micros).UTC()
	}
	c.policy.except(&f)
	c.err = c.visit(f)
}

func (c *checker) checkGroups(groups []schema.Group) {
	for i := range groups {
		for _, rule := range c.active {
			if rule.group != nil {
				c.report(rule, schema.Finding{
					GroupID: groups[i].GroupID, GroupEmail: groups[i].Email, Detail: rule.group(&groups[i]),
				})
			}
		}
	}
}

func (c *checker) checkSettings(ctx context.Context) error {
	var last schema.Setting
	values := map[string]string{}
	flush := func() {
		if who := openTo[values["whoCanJoin"]]; who != "" {
			c.whoCanJoin[last.GroupID] = who
		}
		for _, rule := range c.active {
			if rule.settings == nil {
				continue
			}
			f := schema.Finding{GroupID: last.GroupID, GroupEmail: last.GroupEmail, Detail: rule.settings(values)}
			if rule.worse != nil && rule.worse(values) {
				f.Severity = schema.Severities()[rule.Severity.Rank()+1]
			}
			c.report(rule, f)
		}
		clear(values)
	}
	for setting, err := range archive.Rows[schema.Setting](ctx, c.snapshot, settingsRead...) {
		if err != nil {
			return err
		}
		if setting.GroupID != last.GroupID {
			flush()
		}
		last = setting
		values[setting.Setting] = setting.Value
	}
	flush()
	return nil
}

func (c *checker) checkMembers(ctx context.Context, groups []schema.Group, graph *nesting.Graph) error {
	belowGrants := graph.Below(slices.Collect(maps.Keys(c.grants))...)
	distrusted := outsiders{}
	hasNestedOutsider := false
	for m, err := range archive.Rows[schema.Member](ctx, c.snapshot) {
		if err != nil {
			return err
		}
		for _, rule := range c.active {
			if rule.member != nil && !rule.privileged {
				c.report(rule, about(&m, rule.member(&m, c.policy)))
			}
		}
		c.checkAccess(&nesting.Member{Member: m})
		isDistrusted := c.policy.distrusts(&m)
		if isDistrusted && graph.Involves(m.GroupID) {
			distrusted.add(&m)
			hasNestedOutsider = hasNestedOutsider || graph.IsNested(m.GroupID)
		}
		mayBeFinding := isDistrusted || len(c.findingsAbout(&m)) > 0
		if mayBeFinding && belowGrants[m.GroupID] && graph.Involves(m.GroupID) {
			graph.Add(m)
		}
	}
	if hasNestedOutsider {
		if err := graph.ReadClosed(ctx); err != nil {
			return err
		}
	}
	c.checkPrivileged(groups, graph)
	c.checkNestedOutsiders(distrusted, graph)
	return nil
}

func about(m *schema.Member, detail string) schema.Finding {
	return schema.Finding{
		GroupID: m.GroupID, GroupEmail: m.GroupEmail, MemberID: m.MemberID, MemberEmail: m.Email, Detail: detail,
	}
}
