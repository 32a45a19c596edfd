package watch

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/schema"
)

// Survey is what the policy watches in the tenant as it is now.
type Survey struct {
	Sensitive, Nested int
	// Unmatched names the lines that watch nothing, and Unread the groups whose members cannot be read.
	Unmatched, Unread []string
}

// Holding is a role, with the id or address of a group that holds it.
type Holding struct{ Holder, Role string }

// Survey asks Google, and writes nothing. head, which may be nil, says which groups the lines have matched so far.
func (w *Watch) Survey(
	ctx context.Context, google *workspace.Client, head *archive.Snapshot, domain string, holdings []Holding,
) (*Survey, error) {
	c := newChooser(w.Policy, nil)
	if head != nil {
		l, err := w.listOf(ctx, head)
		if err != nil {
			return nil, err
		}
		c = newChooser(w.Policy, l.Matched)
	}
	groups, err := c.candidates(ctx, google, domain)
	if err != nil {
		return nil, err
	}
	index := identity.NewGroups(groups)
	for _, holding := range holdings {
		if group := index.Find(holding.Holder); group != nil {
			c.addGrant(group.GroupID, holding.Role, true)
		}
	}
	survey := &Survey{}
	unmatched, _ := c.choose(groups)
	for _, line := range unmatched {
		survey.Unmatched = append(survey.Unmatched, describeUnmatched(line))
	}
	addresses := map[string]string{}
	for id := range c.reasons {
		if group := index.Find(id); group != nil {
			addresses[id] = group.Email
		}
	}
	survey.Sensitive = len(addresses)
	if w.collects(archive.Members) {
		survey.addNested(ctx, google, addresses)
	}
	return survey, ctx.Err()
}

// candidates lists every group only if the policy has more than exact names.
func (c *chooser) candidates(ctx context.Context, google *workspace.Client, domain string) (groups []schema.Group, err error) {
	if len(c.roles) > 0 || slices.ContainsFunc(c.names, isPattern) {
		err = google.Groups(ctx, false, func(g schema.Group) { groups = append(groups, g) })
		return groups, err
	}
	for _, line := range c.names {
		for _, key := range append([]string{line.Text}, c.matched[identity.Fold(line.Text)]...) {
			group, err := google.Group(ctx, key)
			if err != nil {
				return nil, err
			}
			if group != nil && (key != line.Text || isInScope(group, domain)) {
				groups = append(groups, *group)
			}
		}
	}
	return groups, nil
}

// addNested reads the members of some groups, given by id with their addresses, and of the groups in them.
func (s *Survey) addNested(ctx context.Context, google *workspace.Client, level map[string]string) {
	seen := maps.Clone(level)
	for isTop := true; len(level) > 0; isTop = false {
		next := map[string]string{}
		var mu sync.Mutex
		var reads errgroup.Group
		reads.SetLimit(atOnce)
		for id, address := range level {
			reads.Go(func() error {
				members, err := google.Members(ctx, id)
				mu.Lock()
				defer mu.Unlock()
				if !isTop && errors.Is(err, workspace.ErrNotFound) { // another company's
					s.Nested--
				} else if err != nil {
					s.Unread = append(s.Unread, unreadGroup{address: address, cause: err}.String())
				}
				for _, member := range members {
					m := member.Record()
					if m.Type == schema.TypeGroup && seen[m.Key()] == "" {
						seen[m.Key()] = m.Email
						next[m.Key()] = m.Email
					}
				}
				return nil
			})
		}
		_ = reads.Wait() // each failure is in Unread
		s.Nested += len(next)
		level = next
	}
	slices.Sort(s.Unread)
}
