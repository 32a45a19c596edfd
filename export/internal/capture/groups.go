package capture

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/compare"
	"github.com/groupsnap/groupsnap/export/internal/decide"
	"github.com/groupsnap/groupsnap/export/internal/gather"
	"github.com/groupsnap/groupsnap/schema"
)

// groupLister settles which groups exist, and what each one's own record is.
type groupLister struct {
	Job
	settled map[string]*schema.Group               // by id; nil for a group that is gone
	open    map[string]*gather.Doubt[schema.Group] // by id; none of these is settled
}

// listGroups lists the groups, and confirms by id each that is new, changed or missing.
// If the listing proves short, or a group stays in doubt, it lists them once more.
func listGroups(ctx context.Context, job Job, rec *recorder) (*tenant, error) {
	l := &groupLister{Job: job, settled: map[string]*schema.Group{}, open: map[string]*gather.Doubt[schema.Group]{}}
	done, err := l.resume(ctx)
	var short error
	for listing := 1; err == nil && !done; listing++ {
		var listed map[string]*schema.Group
		listed, short = l.list()
		if short != nil && len(listed) == 0 && listing == 1 {
			return nil, fmt.Errorf("cannot list groups: %w", short)
		}
		err = l.compareListing(ctx, listed)
		if short == nil {
			short = l.leftOutOf(listed)
		}
		isWhole := short == nil && len(l.open) == 0
		done = isWhole || listing == 2 || job.reading.Err() != nil
	}
	switch {
	case err != nil:
		return nil, err
	case short != nil && job.Previous == nil:
		// With no earlier ids to ask for, the groups left out would later look newly created.
		return nil, fmt.Errorf("Google's list of groups came back short, and a first snapshot must be whole: %w", short)
	case short != nil:
		rec.addProblem(archive.Groups, nil, fmt.Errorf("the listing was short, so new groups may be missing. "+
			"Known ones were found by id and kept. The cause: %w", short))
	}
	for _, id := range slices.Sorted(maps.Keys(l.open)) {
		d := l.open[id]
		rec.addProblem(archive.Groups, cmp.Or(d.Known, d.Readings[0]), d.Err)
		l.settled[id] = d.Known
	}
	if rec.stopped { // so that the run that goes on from here lists again
		rec.addProblem(archive.Groups, nil, errors.New("the groups were not all confirmed"))
	}
	return newTenant(job, l.settled), nil
}

// resume takes over the groups that saved work has settled. It reports whether that is all of them.
func (l *groupLister) resume(ctx context.Context) (whole bool, err error) {
	if l.Saved == nil {
		return false, nil
	}
	for old, err := range archive.Rows[schema.Group](ctx, l.Previous) {
		if err != nil {
			return false, err
		}
		l.settled[old.GroupID] = nil
	}
	for saved, err := range archive.Rows[schema.Group](ctx, l.Saved) {
		if err != nil {
			return false, err
		}
		l.settled[saved.GroupID] = &saved
		if saved.ReadAt.Before(l.Draft.StartedAt) {
			delete(l.settled, saved.GroupID)
		}
	}
	return !slices.ContainsFunc(l.Saved.Problems, func(problem archive.Problem) bool {
		return problem.Part == archive.Groups
	}), nil
}

func (l *groupLister) list() (map[string]*schema.Group, error) {
	listed := map[string]*schema.Group{}
	err := l.Workspace.Groups(l.reading, l.Previous != nil, func(group schema.Group) {
		group.ReadAt = l.Draft.StartedAt
		group.FirstSnapshot = l.Draft.Number
		listed[group.GroupID] = &group
	})
	return listed, err
}

// compareListing sets a listing beside the last snapshot, and asks by id about each difference.
// It refuses a listing from another tenant.
func (l *groupLister) compareListing(ctx context.Context, listed map[string]*schema.Group) error {
	byAddress := map[string]*schema.Group{}
	domains := map[string]bool{}
	met := map[string]bool{}
	for _, group := range listed {
		byAddress[group.Email] = group
		domains[schema.DomainOf(group.Email)] = true
	}
	related := l.SameTenant || len(listed) == 0
	knownDomain := ""
	for old, err := range archive.Rows[schema.Group](ctx, l.Previous) {
		if err != nil {
			return err
		}
		// Where either record lacks Google's id, the address is the identity.
		same := byAddress[old.Email]
		lacksID := same != nil && (same.GroupID == same.Email || strings.Contains(old.GroupID, "@"))
		if lacksID && listed[old.GroupID] == nil {
			delete(listed, same.GroupID)
			listed[old.GroupID] = same
		}
		knownDomain = schema.DomainOf(old.Email)
		met[old.GroupID] = true
		related = related || listed[old.GroupID] != nil || domains[knownDomain]
		// The count is a change only where the members cannot tell more.
		withCount := !l.Draft.Has(archive.Members) || !old.MembersState.Known()
		l.settleOrDoubt(old.GroupID, ownRecord(old), listed[old.GroupID], withCount)
	}
	if !related && knownDomain != "" {
		return fmt.Errorf("this archive holds another tenant (%s): it shares no group or domain with the one that was read. "+
			"Check the credentials, or give this tenant an --archive of its own", knownDomain)
	}
	for id, group := range listed {
		if !met[id] {
			l.settleOrDoubt(id, nil, group, false)
		}
	}
	l.settleDoubts()
	return nil
}

// settleDoubts asks by id about each group in doubt. Those that stay in doubt keep their error.
func (l *groupLister) settleDoubts() {
	doubts := slices.Collect(maps.Values(l.open))
	gather.SettleAll(l.reading, doubts, func(ctx context.Context, d *gather.Doubt[schema.Group]) (*schema.Group, error) {
		group, err := l.Workspace.Group(ctx, d.Key)
		return l.asRecordOf(cmp.Or(d.Known, d.Readings[0]), group), err
	})
	for _, d := range doubts {
		isGone := d.Err == nil && d.Known != nil && d.Value == nil
		wasListed := cmp.Or(d.Readings...) != nil
		if isGone && wasListed {
			d.Err = decide.ErrListedButGone
		}
		if d.Err == nil {
			l.settled[d.Key] = d.Value
			delete(l.open, d.Key)
		}
	}
}

// settleOrDoubt settles a group on which the listing and the archive agree, and opens a doubt about any other.
func (l *groupLister) settleOrDoubt(id string, known, listed *schema.Group, withCount bool) {
	same := func(a, b *schema.Group) bool { return len(compare.Group(*a, *b, withCount)) == 0 }
	_, settled := l.settled[id]
	listed = l.asRecordOf(cmp.Or(known, listed), listed)
	switch {
	case settled:
	case l.open[id] != nil && listed != nil:
		l.open[id].Readings = append(l.open[id].Readings, listed)
	case l.open[id] != nil: // two short listings are no two witnesses
	case l.Previous == nil, known != nil && listed != nil && same(known, listed):
		l.settled[id] = listed
	default:
		l.open[id] = &gather.Doubt[schema.Group]{Key: id, Known: known, Readings: []*schema.Group{listed}, Same: same}
	}
}

// asRecordOf makes an answer, unless it is nil, a new record of a known group.
func (l *groupLister) asRecordOf(known, answer *schema.Group) *schema.Group {
	if answer != nil {
		answer.GroupID = known.GroupID
		answer.FirstSnapshot = known.FirstSnapshot
		answer.ReadAt = l.Draft.StartedAt
		answer.Name = cmp.Or(answer.Name, known.Name)
	}
	return answer
}

func (l *groupLister) leftOutOf(listed map[string]*schema.Group) error {
	count := 0
	for id, group := range l.settled {
		// A group that was renamed out of --domain is rightly unlisted. It is followed by id.
		if group != nil && listed[id] == nil && (l.Draft.Domain == "" || l.Draft.Domain == schema.DomainOf(group.Email)) {
			count++
		}
	}
	if count > 0 {
		return fmt.Errorf("Google left out %d of the known groups", count)
	}
	return nil
}

// ownRecord drops what a group's row says of the parts.
func ownRecord(g schema.Group) *schema.Group {
	forgetMembers(&g)
	g.SettingsState = ""
	g.SettingsReadAt = nil
	g.Labels = []string{}
	g.DynamicQuery = ""
	g.CreatedAt = nil
	g.LabelsReadAt = nil
	return &g
}
