package watch

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"maps"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/nesting"
	"github.com/groupsnap/groupsnap/internal/stream"
	"github.com/groupsnap/groupsnap/schema"
)

// watchList is the groups to look at, as one snapshot has them. It is stored, so that a look need not read the snapshot.
type watchList struct {
	Snapshot int        `json:"snapshot"`
	Groups   []*watched `json:"groups"`
	// Reasons says why each group is sensitive, by id. It includes those that this snapshot found to be so no longer.
	Reasons map[string]string `json:"reasons"`
	Matched matchedGroups     `json:"meant"`
	// Absent holds the policy's exact addresses and ids that no group has.
	Absent    []string        `json:"absent"`
	Unmatched []unmatchedLine `json:"unmatched"`
	// Duties says why separation_of_duties is not checked in full.
	Duties DutyGaps `json:"duties,omitzero"`

	isStored bool // it was read from its file, and so has its remarks too
	// wasUnmatched is that of the list before.
	wasUnmatched []unmatchedLine
}

// watched is a sensitive group, or one that is nested in it.
type watched struct {
	Group schema.Group `json:"group"`
	// NestedIn is the address of a sensitive group, or empty if this is one.
	NestedIn string   `json:"nested_in"`
	Members  checksum `json:"members"`
	Settings checksum `json:"settings"`
}

// checksum sums up rows in any order. Rows with the same checksum need no comparing.
type checksum uint64

func (d *checksum) add(fields ...string) {
	sum := sha256.Sum256([]byte(strings.Join(fields, "\x00")))
	*d += checksum(binary.BigEndian.Uint64(sum[:]))
}

func (d *checksum) addMember(m *schema.Member) { d.add(m.MemberID, m.Email, m.Role, m.Status) }

func (d *checksum) addSetting(s *schema.Setting) {
	if s.CarriedFrom == nil && !schema.RepeatsGroup(s.Setting) {
		d.add(s.Setting, s.Value)
	}
}

// buildList works out a snapshot's list.
func (w *Watch) buildList(ctx context.Context, s *archive.Snapshot) (*watchList, error) {
	before, since, err := w.listBefore(ctx, s)
	if err != nil {
		return nil, err
	}
	c := newChooser(w.Policy, before.Matched)
	l := &watchList{Snapshot: s.Number, Reasons: c.reasons, Matched: c.matched, wasUnmatched: before.Unmatched}
	if len(c.names)+len(c.roles) == 0 && !w.Policy.SeparatesDuties() {
		return l, nil
	}
	deleted, err := c.readRecord(ctx, s, since)
	if err != nil {
		return nil, err
	}
	if before.Snapshot == 0 {
		if err := c.recallDuties(ctx, since); err != nil {
			return nil, err
		}
	}
	graph, groups, err := nesting.Read(ctx, s)
	if err != nil {
		return nil, err
	}
	unmatched, absent := c.choose(groups)
	l.Absent = absent
	l.addUnmatched(unmatched, false)
	if err := w.addDutyGaps(ctx, s, l, c.duties, graph.Groups); err != nil {
		return nil, err
	}
	l.Matched.keep(func(id string) bool { return graph.Find(id) != nil || deleted[id] })
	err = l.addGroups(ctx, s, graph)
	return l, err
}

// readRecord takes in the changes of some snapshots, and the grants of s. It gives the groups that s found deleted.
func (c *chooser) readRecord(ctx context.Context, s *archive.Snapshot, since []*archive.Snapshot) (map[string]bool, error) {
	deleted := map[string]bool{}
	lines := slices.Concat(c.names, c.duties)
	for change, err := range archive.RowsAcross[schema.Change](ctx, since, nameChanges...) {
		if err != nil {
			return nil, err
		}
		c.addChange(&change, lines)
		if change.Kind == schema.GroupDeleted && change.Snapshot == s.Number {
			deleted[change.GroupID] = true
		}
	}
	if len(c.roles) == 0 {
		return deleted, nil
	}
	previous, err := s.Previous(ctx)
	if err != nil {
		return nil, err
	}
	for _, holder := range []*archive.Snapshot{previous, s} {
		err := stream.Visit(archive.Rows[schema.Grant](ctx, holder), func(g *schema.Grant) { c.addGrant(g.GroupID, g.Role, holder == s) })
		if err != nil {
			return nil, err
		}
	}
	return deleted, nil
}

// addGroups lists the sensitive groups and those nested in them, each with the checksums of its rows.
func (l *watchList) addGroups(ctx context.Context, s *archive.Snapshot, graph *nesting.Graph) error {
	byID := map[string]*watched{}
	var queue []*watched
	add := func(group *schema.Group, nestedIn string) {
		if group != nil && byID[group.GroupID] == nil {
			byID[group.GroupID] = &watched{Group: *group, NestedIn: nestedIn}
			queue = append(queue, byID[group.GroupID])
		}
	}
	for _, id := range slices.Sorted(maps.Keys(l.Reasons)) {
		add(graph.Find(id), "")
	}
	for ; len(queue) > 0; queue = queue[1:] {
		outer := queue[0]
		l.Groups = append(l.Groups, outer)
		for _, m := range graph.Direct(outer.Group.GroupID) {
			add(graph.Child(&m), cmp.Or(outer.NestedIn, outer.Group.Email))
		}
	}
	if len(byID) == 0 {
		return nil
	}
	ids := slices.Collect(maps.Keys(byID))
	err := stream.Visit(archive.Rows[schema.Member](ctx, s, ids...), func(m *schema.Member) {
		if g := byID[m.GroupID]; g != nil {
			g.Members.addMember(m)
		}
	})
	if err != nil {
		return err
	}
	return stream.Visit(archive.Rows[schema.Setting](ctx, s, ids...), func(setting *schema.Setting) {
		if g := byID[setting.GroupID]; g != nil {
			g.Settings.addSetting(setting)
		}
	})
}
