package decide

import (
	"testing"

	"github.com/groupsnap/groupsnap/schema"
)

func TestASecondRowCanBeRemovedWhileItsAddressIsStillAnAlias(t *testing.T) {
	own := schema.Member{MemberID: "1", Email: "ana@x", Role: schema.RoleMember, Type: schema.TypeUser}
	second := own
	second.Email = "silva@x"
	known := Known{Rows: []schema.Member{own, second}, Count: 2, Whole: true, Tracked: true}
	for name, c := range map[string]struct {
		answer *schema.Member
		count  int
		want   int
	}{
		"members.get gives her other row":   {&own, 1, 1},
		"it gives the row that is unlisted": {&second, 2, 2},
		"the count still has both":          {&own, 2, 2},
	} {
		reading := Reading{List: []schema.Member{own}, Count: c.count, Gets: map[string]Get{"silva@x": {Member: c.answer}}}
		late := reading
		late.Late = true
		if verdict := Members(known, []Reading{reading, late}); verdict.Next != Done || len(verdict.Rows) != c.want {
			t.Errorf("%s: got %+v; want %d rows", name, verdict, c.want)
		}
	}
}
