package capture

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/schema"
)

// makePlan settles which groups exist: those that are listed, and those that
// vanished from the listing unless Google confirms that they are gone.
func (r *run) makePlan(ctx context.Context) (err error) {
	if r.listedAt, err = lastWholeListing(ctx, r.Previous); err != nil {
		return err
	}
	if r.Saved != nil {
		r.plan, err = archive.ReadAll[schema.Group](ctx, r.Saved)
		for _, problem := range r.Saved.Problems {
			if isShortListing(problem) {
				r.Draft.Problems = append(r.Draft.Problems, problem)
			}
		}
	} else {
		err = r.list(ctx)
	}
	if err == nil {
		r.confirmVanished()
	}
	return err
}

const shortListing = "the listing was short: "

func isShortListing(p archive.Problem) bool {
	return p.Part == archive.Groups && strings.HasPrefix(p.Message, shortListing)
}

// lastWholeListing gives the time after which a group that is new to the archive must have been created.
func lastWholeListing(ctx context.Context, s *archive.Snapshot) (at time.Time, err error) {
	for s != nil && err == nil {
		// A vanished group that could not be asked about may also have been a sign of a short listing.
		if at = s.StartedAt; !slices.ContainsFunc(s.Problems, func(p archive.Problem) bool { return p.Part == archive.Groups }) {
			break
		}
		s, err = s.Previous(ctx)
	}
	return at, err
}

func (r *run) list(ctx context.Context) error {
	listed := map[string]*schema.Group{}
	short, err := r.Workspace.Groups(r.reading, func(group schema.Group) {
		group.ReadAt, group.FirstSnapshot = r.Draft.StartedAt, r.Draft.Number
		listed[group.GroupID] = &group
	})
	switch {
	case err != nil:
		return fmt.Errorf("cannot list groups: %w", err)
	case short && r.Previous == nil:
		// With no earlier ids to ask for, the groups left out would later look newly created.
		return errors.New("Google's list of groups came back short, and a first snapshot must be whole. Run again later")
	case short:
		r.failed(archive.Groups, nil, errors.New(shortListing+"its pages did not follow each other. New groups may be missing"))
	}
	if err := r.joinPrevious(ctx, listed); err != nil {
		return err
	}
	r.plan = make([]schema.Group, 0, len(listed))
	for _, id := range slices.Sorted(maps.Keys(listed)) {
		r.plan = append(r.plan, *listed[id])
	}
	return nil
}

// joinPrevious adds the groups that vanished, and refuses a listing from another tenant.
func (r *run) joinPrevious(ctx context.Context, listed map[string]*schema.Group) error {
	byAddress, domains := map[string]*schema.Group{}, map[string]bool{}
	for _, group := range listed {
		byAddress[group.Email], domains[schema.DomainOf(group.Email)] = group, true
	}
	related := r.SameTenant || len(listed) == 0
	known := ""
	for old, err := range archive.Rows[schema.Group](ctx, r.Previous) {
		if err != nil {
			return err
		}
		group := listed[old.GroupID]
		// Where either record lacks Google's id, the address is the identity.
		if same := byAddress[old.Email]; group == nil && same != nil && (same.GroupID == same.Email || strings.Contains(old.GroupID, "@")) {
			delete(listed, same.GroupID)
			group, same.GroupID = same, old.GroupID
		}
		related = related || group != nil || domains[schema.DomainOf(old.Email)]
		if known = schema.DomainOf(old.Email); group == nil {
			group = new(recordOnly(old))
		}
		group.FirstSnapshot, listed[old.GroupID] = old.FirstSnapshot, group
	}
	if !related && known != "" {
		return fmt.Errorf("this archive holds another tenant (%s): it shares no group or domain with the one that was read. "+
			"Check the credentials, or give this tenant an --archive of its own", known)
	}
	return nil
}

// recordOnly drops what a group's row says of its members and settings.
func recordOnly(g schema.Group) schema.Group {
	forgetMembers(&g)
	g.SettingsState, g.SettingsReadAt = "", nil
	return g
}

// confirmVanished asks Google, by id, about each group that this run has not seen.
func (r *run) confirmVanished() {
	var tasks []task
	for i := range r.plan {
		if r.plan[i].ReadAt.Before(r.Draft.StartedAt) {
			tasks = append(tasks, task{i, 1})
		}
	}
	answers := readAhead(r.reading, tasks, func(ctx context.Context, i int) (schema.Group, error) {
		return r.Workspace.Group(ctx, r.plan[i].GroupID)
	})
	gone, unlisted := map[string]bool{}, 0
	for _, t := range tasks {
		group, err := answers.take(t.index)
		old := &r.plan[t.index]
		switch {
		case errors.Is(err, workspace.ErrGone):
			gone[old.GroupID] = true
		case err != nil:
			r.failed(archive.Groups, old, err)
		default:
			group.GroupID, group.FirstSnapshot, group.ReadAt = old.GroupID, old.FirstSnapshot, r.Draft.StartedAt
			*old = group
			// A group that was renamed out of --domain is rightly unlisted. It is followed by id.
			if domain := schema.DomainOf(group.Email); domain == cmp.Or(r.Draft.Domain, domain) {
				unlisted++
			}
		}
	}
	r.plan = slices.DeleteFunc(r.plan, func(group schema.Group) bool { return gone[group.GroupID] })
	if unlisted > 0 {
		r.failed(archive.Groups, nil, fmt.Errorf("%sit left out %d of the known groups, which were found by id and kept. New groups may be missing", shortListing, unlisted))
	}
}
