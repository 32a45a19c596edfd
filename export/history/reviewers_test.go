package history_test

import (
	"fmt"
	"testing"

	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
)

func wantOfReview(t *testing.T, w *fixture.World, review history.Roster, want ...string) {
	t.Helper()
	h := w.History()
	all, err := h.All(t.Context())
	check(t, err)
	review.IsReview = true
	review.ManifestSHA256 = all[0].SHA256
	differences, err := h.Compare(t.Context(), all[len(all)-1], &review, nil)
	check(t, err)
	var got []string
	for _, d := range differences {
		got = append(got, short(fmt.Sprintln(d.Kind, d.GroupEmail, d.MemberEmail, d.SuggestedReviewer)))
	}
	wantLines(t, got, want...)
}

func TestRowsAreHeldToWhoWasSentThem(t *testing.T) {
	w := lab(t)
	w.At("03-01 02:00").Export()
	w.At("03-01 09:00").Do("PATCH", "users/ida@example.com", `{"primaryEmail":"ida.b@example.com"}`)
	w.Do("PATCH", "groups/0lab", `{"email":"research@example.com"}`)
	w.At("03-02 02:00").Export()
	part := func(reviewer string, rows int) history.Roster {
		return history.Roster{ByReviewer: &history.ByReviewer{IsPart: true, Returned: map[string]int{fixture.Address(reviewer): rows}}}
	}
	wantOfReview(t, w, history.Roster{ByReviewer: &history.ByReviewer{}},
		"not_reviewed all (whole organisation)", "not_reviewed research ida", "not_reviewed research team ida", "not_reviewed team joe")
	wantOfReview(t, w, part("ida", 1), "not_reviewed research team ida")
	wantOfReview(t, w, part("ida", 2), "unknown ida", "not_reviewed research team ida")
	wantOfReview(t, w, part("iad", 1), "unknown iad")
	wantOfReview(t, w, part("iad", 0), "unknown iad")
}

func TestAGroupThatWasUnreadWhenTheReviewWentOutIsUnknown(t *testing.T) {
	w := lab(t)
	w.Refused = "0team/members"
	w.At("03-01 02:00").Export()
	w.Refused = ""
	w.At("03-02 02:00").Export()
	wantOfReview(t, w, history.Roster{GroupIDs: []string{"0team"}, ByReviewer: &history.ByReviewer{}}, "unknown team")
	wantOfReview(t, w, history.Roster{GroupIDs: []string{"0all"}, ByReviewer: &history.ByReviewer{}}, "not_reviewed all (whole organisation)")
}

func TestGroupCodesNeverChange(t *testing.T) {
	wantLines(t, []string{history.GroupCode("0123", "0lab")}, "7a59c69b79b5")
}
