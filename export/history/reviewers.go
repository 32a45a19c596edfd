package history

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/internal/stream"
	"github.com/groupsnap/groupsnap/internal/words"
	"github.com/groupsnap/groupsnap/schema"
)

// ByReviewer is what the workbooks of a review say of themselves, if each reviewer was sent their own.
// None names another's rows, so those that did not come back are worked out from the review's snapshot.
type ByReviewer struct {
	// Returned has the reviewers whose workbook is at hand, each with the number of rows that it was made with,
	// or 0 if it does not say. The reviewer of the unassigned rows is "".
	Returned map[string]int
	// IsPart means that only those reviewers' rows are asked about.
	IsPart bool
	// GroupCodes add to the roster's GroupIDs. See GroupCode.
	GroupCodes []string
}

func (b *ByReviewer) isReturned(reviewer string) bool {
	_, isReturned := b.Returned[reviewer]
	return isReturned
}

// GroupCode stands for a group in the workbook of a reviewer who is not to learn which group it is.
// Workbooks that were sent out hold these codes, so they must never change.
func GroupCode(manifestSHA256, groupID string) string {
	sum := sha256.Sum256([]byte(manifestSHA256 + " " + groupID))
	return hex.EncodeToString(sum[:6])
}

// SuggestReviewers says who should decide on each of the members: an owner of the group, else one of its
// managers, else the member's own manager, else "". It never suggests the member. accounts are by id.
func SuggestReviewers(members []schema.Member, accounts map[string]*schema.User) func(schema.Member) string {
	candidates := map[string][]string{}
	for _, role := range []string{schema.RoleOwner, schema.RoleManager} {
		for _, m := range members {
			if m.Role == role && m.Type == schema.TypeUser && !m.External && !isDisabled(m.Status) {
				candidates[m.GroupID] = append(candidates[m.GroupID], m.Email)
			}
		}
	}
	return func(m schema.Member) string {
		i := slices.IndexFunc(candidates[m.GroupID], func(address string) bool { return address != m.Email })
		if i >= 0 {
			return candidates[m.GroupID][i]
		}
		account := accounts[m.MemberID]
		if account != nil && !strings.EqualFold(account.Manager, m.Email) {
			return account.Manager
		}
		return ""
	}
}

// ForgetOtherManagers blanks each account's manager unless they are among the members. A report for some groups must
// not name them, and so neither it nor its follow-up can suggest them.
func ForgetOtherManagers(members []schema.Member, accounts map[string]*schema.User) {
	isMember := map[string]bool{}
	for _, m := range members {
		isMember[identity.Fold(m.Email)] = true
	}
	for _, account := range accounts {
		if !isMember[identity.Fold(account.Manager)] {
			account.Manager = ""
		}
	}
}

// sentRows say who was sent each row of a review by reviewer.
type sentRows struct {
	reviewerOf func(schema.Member) string
	counts     map[string]int // by reviewer
}

// readSent works out from its snapshot what a review by reviewer sent to whom. It gives a row for each doubt about that.
func (c *comparison) readSent(ctx context.Context, only *schema.Group) ([]Difference, error) {
	if c.ByReviewer == nil || c.basis == nil {
		return nil, nil
	}
	doubts, err := c.readScope(ctx, only)
	if err != nil {
		return nil, err
	}
	members, err := archive.ReadAll[schema.Member](ctx, c.basis)
	if err != nil {
		return nil, err
	}
	withUsers, err := c.basis.LastWith(ctx, archive.Users)
	if err != nil {
		return nil, err
	}
	accounts := map[string]*schema.User{}
	err = stream.Visit(archive.Rows[schema.User](ctx, withUsers), func(u *schema.User) { accounts[u.UserID] = new(*u) })
	if err != nil {
		return nil, err
	}
	if c.GroupIDs != nil {
		isCovered := c.coveredGroups()
		members = slices.DeleteFunc(members, func(m schema.Member) bool { return !isCovered(m.GroupID) })
		ForgetOtherManagers(members, accounts)
	}
	c.sent = &sentRows{reviewerOf: SuggestReviewers(members, accounts), counts: map[string]int{}}
	for _, m := range members {
		c.sent.counts[c.sent.reviewerOf(m)]++
	}
	if c.ByReviewer.IsPart {
		doubts = append(doubts, c.checkPart()...)
	}
	return doubts, nil
}

// readScope turns the review's codes into GroupIDs. It gives a row for each group whose members the review may lack.
func (c *comparison) readScope(ctx context.Context, only *schema.Group) ([]Difference, error) {
	groups, err := archive.ReadAll[schema.Group](ctx, c.basis)
	if err != nil {
		return nil, err
	}
	byCode := map[string]string{}
	for _, group := range groups {
		byCode[GroupCode(c.ManifestSHA256, group.GroupID)] = group.GroupID
	}
	var rows []Difference
	c.GroupIDs = slices.Clone(c.GroupIDs)
	for _, code := range c.ByReviewer.GroupCodes {
		c.GroupIDs = append(c.GroupIDs, byCode[code])
	}
	if slices.Contains(c.GroupIDs, "") {
		rows = append(rows, Difference{Kind: kindUnknown,
			Detail: "the group codes on an Evidence sheet were changed, so nothing shows which groups the review covers"})
	}
	isCovered := c.coveredGroups()
	for _, group := range groups {
		isAsked := !c.ByReviewer.IsPart && (only == nil || only.GroupID == group.GroupID)
		if isAsked && isCovered(group.GroupID) && group.MembersState != schema.StateRead {
			rows = append(rows, Difference{Kind: kindUnknown, GroupEmail: group.Email, Detail: fmt.Sprintf(
				"the group's members could not be read whole for snapshot %d, so the review may lack some", c.basis.Number)})
		}
	}
	return rows, nil
}

// checkPart makes sure that the rows to which a workbook is held are those that it was made with.
func (c *comparison) checkPart() (rows []Difference) {
	others := 0
	for reviewer, count := range c.sent.counts {
		if !c.ByReviewer.isReturned(reviewer) {
			others += count
		}
	}
	if others > 0 {
		c.remark(fmt.Sprintf("This is one reviewer's workbook. It was not held to the review's other %s. "+
			"To follow up all of it, give the folder of returned workbooks.", words.Counted(others, "membership")))
	}
	for reviewer, count := range c.ByReviewer.Returned {
		if count == 0 || count != c.sent.counts[reviewer] {
			rows = append(rows, Difference{Kind: kindUnknown, SuggestedReviewer: reviewer, Detail: fmt.Sprintf(
				"the Evidence sheet says %s, but snapshot %d has %d for this reviewer, so nothing shows whether rows were deleted",
				words.Counted(count, "row"), c.basis.Number, c.sent.counts[reviewer])})
		}
	}
	return rows
}

// isOthersRow is true for a membership that was sent to someone whose rows are not asked about.
func (c *comparison) isOthersRow(m *schema.Member) bool {
	return c.sent != nil && c.ByReviewer.IsPart && !c.ByReviewer.isReturned(c.sent.reviewerOf(*m))
}
