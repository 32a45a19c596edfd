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
	c := &checker{snapshot: s, policy: policy, visit: visit, open: map[string]string{}}
	known := map[archive.Part]bool{archive.Groups: true}
	groups, err := archive.ReadAll[schema.Group](ctx, s)
	if err != nil {
		return nil, err
	}
	for i := range groups {
		group := &groups[i]
		known[archive.Members] = known[archive.Members] || group.MembersState.Known()
		known[archive.Settings] = known[archive.Settings] || group.SettingsState.Known()
		// No rule reads these, but a duty can name a group by any alias.
		group.Description = ""
		group.Etag = ""
		if !policy.SeparatesDuties() {
			group.NonEditableAliases = nil
		}
	}
	listed := func(part archive.Part) bool { return s.Has(part) && !s.ListedAt[part].IsZero() }
	known[archive.Users] = listed(archive.Users) && known[archive.Members]
	for i := range rules {
		rule := &rules[i]
		if rule.Name == ConflictingDuties && len(policy.separations) == 0 {
			continue // there is nothing to check
		}
		lacksGrants := rule.privileged && !listed(archive.Roles) && !listed(archive.IAM)
		if c.policy.disabled[rule.Name] || lacksGrants || !s.Has(rule.Needs) || !known[rule.Needs] && len(groups) > 0 {
			notChecked = append(notChecked, rule.Name)
		} else {
			c.active = append(c.active, rule)
		}
	}
	c.firstSeen, err = loadFirstSeen(ctx, s, policy)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(c.loadGrants(ctx), c.loadAccounts(ctx)); err != nil {
		return nil, err
	}
	c.checkGroups(groups)
	graph, err := nesting.Load(ctx, s, groups)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(c.checkSettings(ctx), c.checkMembers(ctx, groups, graph)); err != nil {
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

type checker struct {
	snapshot  *archive.Snapshot
	policy    *Policy
	active    []*Rule
	firstSeen map[findingKey]int64
	visit     func(schema.Finding) error
	err       error // visit's first

	grants   map[string]string    // by group id: what a privileged group grants, in short
	open     map[string]string    // by group id: who can join without approval
	accounts map[string][]flagged // by id and address: what the account rules found
	everyone map[*Rule]int        // how many accounts each of those rules found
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
	if c.firstSeen[keyOf(&f)] != 0 {
		f.FirstSeen = time.UnixMicro(c.firstSeen[keyOf(&f)]).UTC()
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
			c.open[last.GroupID] = who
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
		if (isDistrusted || len(c.flagsOf(&m)) > 0) && belowGrants[m.GroupID] && graph.Involves(m.GroupID) {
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
