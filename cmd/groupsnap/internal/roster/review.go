package roster

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/schema"
)

const removed = "removed"

// followUp gives what there is to say of one row of a review. An absence counts only if the group was read whole.
func followUp(d Difference, e entry, actual *schema.Member, isWhole bool) (found []Difference) {
	if e.reviewer != nil {
		d.Reviewer = *e.reviewer
	}
	flag := func(kind, detail string) {
		d.Kind, d.Detail = kind, detail
		found = append(found, d)
	}
	switch {
	case e.decision == "":
		flag("undecided", "")
		return found
	case e.decision == remove && actual != nil:
		flag("not_removed", "")
	case e.decision == remove && isWhole:
		flag(removed, "")
	}
	switch {
	case e.reviewer == nil:
	case d.Reviewer == "":
		flag("no_reviewer", "nobody is named as having decided")
	case e.decision == keep && (isSamePerson(d.Reviewer, d.MemberEmail) || isSamePerson(d.Reviewer, e.member)):
		flag("self_review", "the reviewer kept their own access")
	}
	return found
}

// isSamePerson takes an address as it is, and a name such as "Jon Berg" or "Berg, Jon" for jon.berg@.
func isSamePerson(reviewer, address string) bool {
	if strings.Contains(reviewer, "@") {
		addresses, _ := readMembers(reviewer)
		return slices.Equal(addresses, []string{address})
	}
	local, _, isAddress := strings.Cut(address, "@")
	last, first, _ := strings.Cut(reviewer, ",")
	names := foldHeader([]string{local, first + last})
	return isAddress && names[0] != "" && names[0] == names[1]
}

// dateRemovals says of each removal when it was made and by whom, and whether a nested group undoes it.
func dateRemovals(ctx context.Context, h *history.History, s *archive.Snapshot, differences []Difference) error {
	for i := range differences {
		d := &differences[i]
		if d.Kind != removed {
			continue
		}
		d.Detail = "not a member, but the record shows no removal: check the address"
		for _, member := range []string{d.MemberEmail, d.memberID} {
			if d.MemberEmail == history.MemberName("", "", schema.TypeCustomer) {
				member = cmp.Or(d.memberID, s.Customer)
			}
			if member != "" && d.RemovedAt == nil {
				if err := d.findRemoval(ctx, h, s, member); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (d *Difference) findRemoval(ctx context.Context, h *history.History, s *archive.Snapshot, member string) error {
	isOurs := func(a history.Access) bool { return a.GroupID == d.groupID || a.GroupEmail == d.GroupEmail }
	direct, err := h.Access(ctx, history.Query{Member: member, Direct: true})
	if err != nil {
		return err
	}
	for a := range direct.Rows {
		if isOurs(a) && a.EndLatest != nil && !a.EndLatest.After(s.FinishedAt) {
			if d.RemovedAt, d.RemovedBy, d.Detail = a.EndLatest, a.RemovedBy, ""; !a.EndEarliest.Equal(*a.EndLatest) {
				d.Detail = "at some time in " + a.End(time.UTC)
			}
		}
	}
	if d.RemovedAt == nil {
		return nil
	}
	instant := history.Span{From: s.StartedAt, To: s.StartedAt.Add(time.Nanosecond)}
	now, err := h.Access(ctx, history.Query{Member: member, During: instant})
	if err != nil {
		return err
	}
	for a := range now.Rows {
		way := a.Via
		if a.MemberType == schema.TypeCustomer && a.MemberID != member {
			way = append(way, "the whole organisation")
		}
		if isOurs(a) && len(way) > 0 && a.Certainty == history.Certain {
			d.Detail = strings.TrimPrefix(d.Detail+"; still has access through "+strings.Join(way, " > "), "; ")
		}
	}
	return nil
}
