// Package report writes a snapshot, or a period, as a page for an auditor or a workbook for an access review.
package report

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/schema"
)

// Report is everything that either form shows.
type Report struct {
	// Supersedes, if set, names the earlier report that this one revises, and why.
	Supersedes string

	location string
	period   *history.Period
	scope    *history.Scope  // nil for all groups
	named    map[string]bool // with a scope, the folded addresses that are in it
	// trend is the period's snapshots or, for one snapshot, all up to it.
	trend []*archive.Snapshot
	runs  runs

	groups   []schema.Group  // privileged ones first, then by address
	members  []schema.Member // in the order of their groups, then by address
	changes  []schema.Change // as recorded
	findings []schema.Finding
	settings *settingIndex
	access   *accessList // nil without members

	pageAccess func() *pageAccess

	accounts map[string]*schema.User // by id
	grants   []schema.Grant
	held     map[string][]heldGrant // by group id, a group's own first
	searched string                 // where grants were looked for
}

// Gather reads the state at the period's end, and the period's changes and access.
func Gather(ctx context.Context, h *history.History, period *history.Period) (*Report, error) {
	return GatherScope(ctx, h, period, nil)
}

// GatherScope is Gather for some of the groups. The report then has nothing about the others, or their members.
func GatherScope(ctx context.Context, h *history.History, period *history.Period, scope *history.Scope) (*Report, error) {
	s := period.To
	r := &Report{location: h.Location(), period: period, trend: period.Snapshots(), scope: scope}
	r.pageAccess = sync.OnceValue(r.drawAccess)
	all, err := h.All(ctx)
	if err != nil {
		return nil, err
	}
	r.runs = runsIn(all, spanOfRuns(period, time.Now()))
	if period.Single {
		r.trend = all[:s.Number-all[0].Number+1]
	}
	reads, ctx := errgroup.WithContext(ctx)
	reads.Go(func() (err error) {
		r.groups, err = archive.ReadAll[schema.Group](ctx, s)
		if err != nil {
			return err
		}
		return r.gatherGrants(ctx)
	})
	reads.Go(func() (err error) {
		r.members, err = archive.ReadAll[schema.Member](ctx, s)
		return err
	})
	reads.Go(func() (err error) {
		r.findings, err = archive.ReadAll[schema.Finding](ctx, s)
		return err
	})
	reads.Go(func() (err error) {
		r.settings, err = indexSettings(ctx, s, scope)
		return err
	})
	reads.Go(func() (err error) {
		r.access, err = r.gatherAccess(ctx, h)
		return err
	})
	reads.Go(func() error { return r.gatherAccounts(ctx) })
	reads.Go(func() error {
		for change, err := range period.Changes(ctx) {
			if err != nil {
				return err
			}
			r.changes = append(r.changes, change)
		}
		return nil
	})
	if err := reads.Wait(); err != nil {
		return nil, err
	}
	if scope != nil {
		r.keepToScope()
	}
	slices.SortFunc(r.groups, func(a, b schema.Group) int {
		return cmp.Or(r.rank(a.GroupID)-r.rank(b.GroupID), cmp.Compare(a.Email, b.Email))
	})
	slices.SortStableFunc(r.members, func(a, b schema.Member) int {
		return cmp.Or(r.rank(a.GroupID)-r.rank(b.GroupID), cmp.Compare(a.GroupEmail, b.GroupEmail))
	})
	slices.SortStableFunc(r.findings, func(a, b schema.Finding) int {
		return cmp.Or(b.Severity.Rank()-a.Severity.Rank(),
			cmp.Compare(a.Rule, b.Rule), cmp.Compare(a.GroupEmail, b.GroupEmail))
	})
	return r, nil
}

// settingIndex keeps each distinct setting and value once, since groups share nearly all.
type settingIndex struct {
	values  [][2]string
	byGroup map[string][]int
}

func indexSettings(ctx context.Context, s *archive.Snapshot, scope *history.Scope) (*settingIndex, error) {
	index := &settingIndex{byGroup: map[string][]int{}}
	known := map[[2]string]int{}
	for setting, err := range archive.Rows[schema.Setting](ctx, s) {
		if err != nil {
			return nil, err
		}
		if !schema.RepeatsGroup(setting.Setting) && scope.Has(setting.GroupID, setting.GroupEmail) {
			pair := [2]string{setting.Setting, setting.Value}
			index.byGroup[setting.GroupID] = append(index.byGroup[setting.GroupID], intern(known, &index.values, pair))
		}
	}
	return index, nil
}

// intern returns a value's place in the list, and adds it if it is new.
func intern[T comparable](known map[T]int, list *[]T, value T) int {
	if _, ok := known[value]; !ok {
		known[value] = len(*list)
		*list = append(*list, value)
	}
	return known[value]
}

// tenant names the organisation by its most used domain.
func (r *Report) tenant() string {
	uses := map[string]int{}
	best := ""
	for _, group := range r.groups {
		domain := schema.DomainOf(group.Email)
		uses[domain]++
		if uses[domain] > uses[best] {
			best = domain
		}
	}
	return cmp.Or(best, r.period.To.Customer)
}

func (r *Report) covers() string {
	const day = "2 January 2006"
	if r.period.During != nil {
		return "During " + r.period.During.String()
	}
	if !r.period.Single {
		return r.period.From.StartedAt.Format(day) + " to " + r.period.To.StartedAt.Format(day)
	}
	return "As of " + r.period.To.StartedAt.Format(day+", 15:04 UTC")
}

func formatDay(t time.Time) string { return t.UTC().Format("2 Jan 2006") }
