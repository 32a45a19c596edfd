package history

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/internal/stream"
	"github.com/groupsnap/groupsnap/internal/words"
	"github.com/groupsnap/groupsnap/schema"
)

// leftOut accounts for the memberships that a roster has no row for. Our own workbook says
// which it was made with, and each gives a row. For any other file they give a remark.
func (c *comparison) leftOut(ctx context.Context, groups map[string]*listedGroup, only *schema.Group) ([]Difference, error) {
	listed := map[[2]*identity.Identity]bool{}
	isNamed := map[string]bool{}
	for _, g := range groups {
		for _, e := range g.entries {
			for _, group := range e.groups {
				isNamed[group.ID] = true
				for _, member := range e.members {
					listed[[2]*identity.Identity{group, member}] = true
				}
			}
		}
	}
	isCovered := c.coveredGroups()
	var rows []Difference
	var inNamed, inOthers int
	err := stream.Visit(archive.Rows[schema.Member](ctx, cmp.Or(c.basis, c.snapshot)), func(m *schema.Member) {
		group := c.directory.Of(m.GroupID, m.GroupEmail, m.ReadAt)
		switch {
		case only != nil && m.GroupID != only.GroupID, listed[[2]*identity.Identity{group, c.whoIs(m)}]:
		case c.isOthersRow(m):
		case c.basis != nil && isCovered(m.GroupID):
			rows = append(rows, c.notReviewed(group, m))
		case !isNamed[m.GroupID]:
			inOthers++
		case c.IsReview, c.Roles != nil && !slices.Contains(c.Roles, m.Role): // in a list, any other is an extra
			inNamed++
		}
	})
	if inNamed+inOthers > 0 {
		c.remark(fmt.Sprintf("The file leaves out %s: %d in the groups that it names, and %d in other groups.",
			words.Counted(inNamed+inOthers, "membership"), inNamed, inOthers))
	}
	if c.ManifestSHA256 != "" && c.basis == nil {
		rows = append(rows, Difference{Kind: kindUnknown, Detail: "the workbook was made from a snapshot that " +
			"this archive does not have, so nothing shows whether rows were deleted. Check --archive"})
	}
	return rows, err
}

// coveredGroups says whether our own workbook was made with a group's members.
func (c *comparison) coveredGroups() func(groupID string) bool {
	isListed := map[string]bool{}
	for _, id := range c.GroupIDs {
		isListed[id] = true
	}
	return func(groupID string) bool { return c.GroupIDs == nil || isListed[groupID] }
}

func (c *comparison) notReviewed(group *identity.Identity, m *schema.Member) Difference {
	d := Difference{
		Kind: kindNotReviewed, GroupEmail: m.GroupEmail, MemberEmail: MemberName(m.MemberID, m.Email, m.Type),
		Detail: fmt.Sprintf("a member at snapshot %d, from which the workbook was made, but their row is gone", m.Snapshot),
	}
	if now := c.graph.Find(group.ID); now != nil {
		d.GroupEmail = now.Email
	}
	if c.sent == nil {
		return d
	}
	d.SuggestedReviewer = c.sent.reviewerOf(*m)
	switch {
	case c.ByReviewer.isReturned(d.SuggestedReviewer):
	case len(c.UnreadFiles) > 0:
		d.Detail = "the workbook did not come back, or could not be read"
	default:
		d.Detail = "the workbook did not come back"
	}
	return d
}
