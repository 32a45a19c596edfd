package e2e

import (
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
)

const tangleRole = "Tangle admin"

// changeGrants gives the role to some groups, and takes it from some. It does so once between two
// snapshots, since a grant that comes and goes between them leaves no trace.
func (s *tangle) changeGrants() {
	s.Wait(7 * time.Minute)
	for _, id := range slices.Sorted(maps.Keys(s.moments[len(s.moments)-1].direct)) {
		if s.random.IntN(5) >= 2 {
			continue
		}
		method := "POST"
		if s.owners[id] {
			method = "DELETE"
		}
		body := fmt.Sprintf(`{"group":%q,"source":"workspace","role":%q}`, s.address[id], tangleRole)
		expect.NoError(s.T, s.Tenant.Do(fixture.Admin, method, "/sandbox/grants", body))
		s.owners[id] = !s.owners[id]
	}
	s.remember(fixture.Admin, "", false)
}

// heldAround says in how many of the snapshots on either side of a time a group had the role.
func (s *tangle) heldAround(group string, at time.Time, snapshots []*archive.Snapshot) (count int) {
	next := slices.IndexFunc(snapshots, func(snapshot *archive.Snapshot) bool { return snapshot.StartedAt.After(at) })
	for _, snapshot := range snapshots[next-1 : next+1] {
		truth := s.truthAt(snapshot.StartedAt)
		if truth.owners[group] && truth.direct[group] != nil {
			count++
		}
	}
	return count
}

// With a whole log, members are known to the moment, and a grant to within the snapshots around it.
func TestWhoHeldARoleEqualsTheTruthAsGrantsComeAndGo(t *testing.T) {
	t.Parallel()
	counts := map[history.Certainty]int{}
	for seed := range uint64(*seeds / 4) {
		s := newTangle(fixture.Company(t, archive.Roles), seed, wholeLog, 6)
		h := expect.Must(history.Open(t.Context(), s.Config.Archive))(t)
		snapshots := s.Verified()
		for _, m := range s.moments {
			at := m.at.Add(time.Minute)
			if at.Before(snapshots[0].StartedAt) {
				continue
			}
			want := map[membership]history.Certainty{}
			for key := range m.effective {
				switch s.heldAround(key.group, at, snapshots) {
				case 1:
					want[key] = history.Possible
				case 2:
					want[key] = history.Certain
				}
			}
			got := map[membership]history.Certainty{}
			for _, row := range accessAt(t, h, history.Query{Role: tangleRole}, at) {
				got[membership{row.GroupID, s.idOf(row.MemberID, row.MemberEmail)}] = row.Certainty
				counts[row.Certainty]++
				if row.Certainty == history.Certain && !m.owners[row.GroupID] {
					t.Errorf("%+v is certain, but the group did not have the role", row)
				}
			}
			expect.Equal(t, got, want)
			if t.Failed() {
				t.Fatalf("seed %d at %v", seed, at)
			}
		}
	}
	t.Log(counts)
	if min(counts[history.Certain], counts[history.Possible]) < perForty(400) {
		t.Error("the histories are too tame to show anything")
	}
}
