package history_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/internal/effort"
	"github.com/groupsnap/groupsnap/schema"
)

var seeds = effort.Seeds(8, 12)

// patchyHistory edits a tenant at random, while parts are turned on and off and groups cannot be read.
// It returns what it did, for the message of a failure.
func patchyHistory(w *fixture.World, random *rand.Rand) (story []string) {
	for day := 1; day <= 7; day++ {
		for hour := range 5 {
			w.At(fmt.Sprintf("03-%02d %02d:00", day, hour))
			group, person := fmt.Sprintf("g%d@example.com", random.IntN(3)), fmt.Sprintf("p%d@example.com", random.IntN(3))
			add := [3]string{"POST", "groups/" + group + "/members", `{"email":"` + person + `"}`}
			remove := [3]string{"DELETE", "groups/" + group + "/members/" + person}
			create := [3]string{"POST", "groups", `{"email":"` + group + `"}`}
			edit := [][3]string{add, add, add, add, remove, remove, create, create, {"DELETE", "groups/" + group}}[random.IntN(9)]
			if w.Tenant.Do("admin@example.com", edit[0], "/admin/directory/v1/"+edit[1], edit[2]) == nil {
				story = append(story, short(fmt.Sprint(day, hour, edit)))
			}
		}
		w.Config.Collect = slices.DeleteFunc([]archive.Part{archive.Members, archive.Activity},
			func(archive.Part) bool { return day > 1 && random.IntN(3) == 0 })
		w.Refused = []string{"", "", "", "/members"}[random.IntN(4)]
		w.At(fmt.Sprintf("03-%02d 12:00", day)).Export()
		story = append(story, fmt.Sprint("export ", day, w.Config.Collect, w.Refused))
	}
	return story
}

func TestAccessAgreesWithEachSnapshotWhateverWasCollected(t *testing.T) {
	for seed := range uint64(*seeds) {
		w := fixture.New(t, sandbox.Group{ID: "0g", Email: "g0@example.com"}, sandbox.Group{ID: "0k", Email: "kept@example.com"})
		story := patchyHistory(w, rand.New(rand.NewPCG(seed, 1)))
		h := w.History()
		all, err := h.All(t.Context())
		check(t, err)
		for _, s := range all {
			groups, err := archive.ReadAll[schema.Group](t.Context(), s)
			check(t, err)
			members, err := archive.ReadAll[schema.Member](t.Context(), s)
			check(t, err)
			answer, err := h.Access(t.Context(), history.Query{During: history.Span{From: s.StartedAt, To: s.StartedAt.Add(time.Nanosecond)}})
			check(t, err)
			var got, want []string
			for _, m := range members {
				if m.ReadAt.Equal(s.StartedAt) {
					want = append(want, fmt.Sprint(m.GroupID, " ", m.Email, " certain"))
				}
			}
			for a := range answer.Rows {
				// Only a group that was there and was not read leaves room for doubt.
				i := slices.IndexFunc(groups, func(g schema.Group) bool { return g.GroupID == a.GroupID })
				if i < 0 && a.GroupID != "" || i >= 0 && groups[i].MembersState == schema.StateRead {
					got = append(got, fmt.Sprint(a.GroupID, " ", a.MemberEmail, " ", a.Certainty))
				}
			}
			if slices.Sort(got); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
				t.Errorf("seed %d, at %s: got %q; want %q\n%s", seed, s.StartedAt, got, want, strings.Join(story, "; "))
				break
			}
		}
	}
}
