package history

import (
	"context"
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

// Grants returns what groups were known to grant at a snapshot, taking each source from the last snapshot
// that collected it. searched says in words where that was, and is empty if nothing is known.
func Grants(ctx context.Context, s *archive.Snapshot) (grants []schema.Grant, searched string, err error) {
	var places []string
	read := map[int][]schema.Grant{}
	for _, part := range []archive.Part{archive.Roles, archive.IAM} {
		holder, err := s.LastWith(ctx, part)
		if err != nil {
			return nil, "", err
		}
		if holder == nil || holder.ListedAt[part].IsZero() {
			continue
		}
		source, place := schema.SourceWorkspace, "Workspace admin roles"
		if part == archive.IAM {
			source, place = schema.SourceIAM, "Cloud IAM under "+holder.IAMScope
		}
		if listed := holder.ListedAt[part]; listed.Before(s.StartedAt) {
			place += " (last read whole " + FormatTime(listed) + ")"
		}
		if places = append(places, place); read[holder.Number] == nil {
			if read[holder.Number], err = archive.ReadAll[schema.Grant](ctx, holder); err != nil {
				return nil, "", err
			}
		}
		for _, grant := range read[holder.Number] {
			if grant.Source == source {
				grants = append(grants, grant)
			}
		}
	}
	if len(places) > 0 {
		searched = "Looked in " + strings.Join(places, " and ") +
			". A group may also grant access elsewhere, such as in Drive or other apps."
	}
	return grants, searched, nil
}
