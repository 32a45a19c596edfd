package audit

import (
	"cmp"
	"context"
	"crypto/sha256"
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

// findingKey identifies a finding across snapshots. It is a hash to keep the map of them small.
type findingKey [12]byte

func keyOf(f *schema.Finding) findingKey {
	subject := f.GroupID
	if f.Rule == ConflictingDuties {
		subject = entryOf(f) // it is the same conflict by whichever groups it comes
	}
	sum := sha256.Sum256([]byte(f.Rule + "\x00" + subject + "\x00" + cmp.Or(f.MemberID, f.MemberEmail)))
	return findingKey(sum[:len(findingKey{})])
}

// loadFirstSeen gives, in microseconds, when each earlier finding was first seen. It looks
// at the last snapshot that had a rule's data, so that a run without it does not reset the time.
func loadFirstSeen(ctx context.Context, s *archive.Snapshot, policy *Policy) (map[findingKey]int64, error) {
	previous, err := s.Previous(ctx)
	if err != nil {
		return nil, err
	}
	firstSeen := map[findingKey]int64{}
	for _, part := range []archive.Part{archive.Groups, archive.Members, archive.Settings, archive.Users} {
		if !s.Has(part) {
			continue
		}
		last, err := previous.LastWith(ctx, part)
		if err != nil {
			return nil, err
		}
		var names []string
		for _, rule := range rules {
			if rule.Needs == part {
				names = append(names, rule.Name)
			}
		}
		for f, err := range archive.Rows[schema.Finding](ctx, last, names...) {
			if err != nil {
				return nil, err
			}
			firstSeen[keyOf(&f)] = f.FirstSeen.UnixMicro()
		}
	}
	if err := addConflictsOfRoles(ctx, firstSeen, s, previous, policy); err != nil {
		return nil, err
	}
	return firstSeen, nil
}

// addConflictsOfRoles looks further back for the entries that list roles, if the last snapshot did not collect those.
func addConflictsOfRoles(
	ctx context.Context, firstSeen map[findingKey]int64, s, previous *archive.Snapshot, policy *Policy,
) error {
	hasRoles := map[string]bool{}
	for _, entry := range policy.separations {
		if entry.hasRoles() {
			hasRoles[strings.ToLower(entry.name)] = true
		}
	}
	for _, part := range []archive.Part{archive.Roles, archive.IAM} {
		if len(hasRoles) == 0 || previous == nil || previous.Has(part) || !s.Has(part) {
			continue
		}
		last, err := previous.LastWith(ctx, part)
		if err != nil {
			return err
		}
		for f, err := range archive.Rows[schema.Finding](ctx, last, ConflictingDuties) {
			if err != nil {
				return err
			}
			if f.Rule == ConflictingDuties && hasRoles[entryOf(&f)] {
				firstSeen[keyOf(&f)] = f.FirstSeen.UnixMicro()
			}
		}
	}
	return nil
}
