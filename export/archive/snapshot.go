package archive

import (
	"context"

	"github.com/groupsnap/groupsnap/schema"
)

// Snapshot is a manifest together with the archive that holds its files. Read it with Rows.
type Snapshot struct {
	Manifest
	SHA256  string // of the stored manifest
	archive *Archive
}

// Stamp is what each of the snapshot's rows carries.
func (m *Manifest) Stamp() schema.Stamp {
	return schema.Stamp{Snapshot: m.Number, SnapshotTime: m.StartedAt}
}

// Previous returns the snapshot before this one, or nil for the first.
func (s *Snapshot) Previous(ctx context.Context) (*Snapshot, error) {
	if s.Number == 1 {
		return nil, nil
	}
	return s.archive.Snapshot(ctx, s.Number-1)
}

// LastWith returns the newest snapshot, up to this one, that collected the part, or nil.
// A nil snapshot has none.
func (s *Snapshot) LastWith(ctx context.Context, part Part) (*Snapshot, error) {
	switch {
	case s == nil || s.Has(part):
		return s, nil
	case s.Parts[part].Last == 0:
		return nil, nil
	}
	return s.archive.Snapshot(ctx, s.Parts[part].Last)
}

// Summary is the snapshot's row in the snapshots table.
func (s *Snapshot) Summary() schema.Snapshot {
	collected := []string{}
	for _, part := range s.Collected {
		collected = append(collected, string(part))
	}
	return schema.Snapshot{
		Stamp: s.Stamp(), FinishedAt: s.FinishedAt, ScheduledFor: s.ScheduledFor, IfChanged: s.IfChanged,
		Customer: s.Customer, Domain: s.Domain, Collected: collected,
		Complete: s.Complete(), Problems: s.ProblemSummary(), NotChecked: orEmpty(s.NotChecked),
		GroupsRows: rowCount[schema.Group](s), MembersRows: rowCount[schema.Member](s),
		SettingsRows: rowCount[schema.Setting](s), DomainsRows: rowCount[schema.Domain](s),
		ChangesRows: rowCount[schema.Change](s), FindingsRows: rowCount[schema.Finding](s),
		EventsRows: rowCount[schema.Event](s), AttributionsRows: rowCount[schema.Attribution](s),
		Folder: s.Folder, ManifestSHA256: s.SHA256, PreviousSHA256: s.PreviousSHA256, ToolVersion: s.ToolVersion,
		ProblemsAccepted: s.problemsAccepted(), IAMScope: s.IAMScope,
		UsersRows: rowCount[schema.User](s), GrantsRows: rowCount[schema.Grant](s),
	}
}

func rowCount[T schema.Record](s *Snapshot) *int {
	if file, ok := s.TableFile(schema.TableOf[T]().Name); ok {
		return &file.Rows
	}
	return nil
}
