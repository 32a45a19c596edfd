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

const removed, notRemoved = "removed", "not_removed"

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
		flag(notRemoved, "")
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
			if member != "" && d.Kind == removed && d.RemovedAt == nil {
				if err := d.findRemoval(ctx, h, s, member); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// accessOf gives a member's stretches in the group of a difference.
func (d *Difference) accessOf(ctx context.Context, h *history.History, q history.Query) ([]history.Access, error) {
	answer, err := h.Access(ctx, q)
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(slices.Collect(answer.Rows), func(a history.Access) bool {
		return a.GroupID != d.groupID && a.GroupEmail != d.GroupEmail
	}), nil
}

func (d *Difference) findRemoval(ctx context.Context, h *history.History, s *archive.Snapshot, member string) error {
	direct, err := d.accessOf(ctx, h, history.Query{Member: member, Direct: true})
	if err != nil {
		return err
	}
	// An address that has passed to someone else means its present holder.
	if slices.ContainsFunc(direct, func(a history.Access) bool { return a.MemberEmail == member }) {
		direct = slices.DeleteFunc(direct, func(a history.Access) bool { return a.MemberEmail != member })
	}
	for _, a := range direct {
		switch hasEnded := a.EndLatest != nil && !a.EndLatest.After(s.FinishedAt); {
		case hasEnded:
			if d.RemovedAt, d.RemovedBy, d.Detail = a.EndLatest, a.RemovedBy, ""; !a.EndEarliest.Equal(*a.EndLatest) {
				d.Detail = "at some time in " + a.End(time.UTC)
			}
		case a.MemberID != "" && a.MemberEmail != d.MemberEmail && !a.StartLatest.After(s.StartedAt):
			d.Kind, d.RemovedAt, d.RemovedBy, d.Detail = notRemoved, nil, "", "renamed to "+a.MemberEmail
			return nil
		}
	}
	if d.RemovedAt == nil {
		return nil
	}
	instant := history.Span{From: s.StartedAt, To: s.StartedAt.Add(time.Nanosecond)}
	others, err := d.accessOf(ctx, h, history.Query{Member: member, During: instant})
	for _, a := range others {
		switch {
		case a.MemberType == schema.TypeCustomer && a.MemberID != member:
			d.Detail += "; the whole organisation still has access"
		case len(a.Via) > 0:
			d.Detail += "; still has access through " + strings.Join(a.Via, " > ")
		}
	}
	d.Detail = strings.TrimPrefix(d.Detail, "; ")
	return err
}
