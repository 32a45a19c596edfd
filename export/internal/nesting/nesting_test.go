package nesting

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/schema"
)

// tangle makes groups that nest at random, of which some are closed, and puts an outsider in some.
func tangle(random *rand.Rand) (g *Graph, groups []schema.Group, outsidersGroups []string) {
	for i := range 7 {
		groups = append(groups, schema.Group{GroupID: fmt.Sprint(i), Email: fmt.Sprint(i, "@x")})
	}
	g = newGraph(nil, groups)
	g.closed = map[string]bool{}
	for _, outer := range groups {
		for _, inner := range groups {
			if random.IntN(4) == 0 && inner.GroupID != outer.GroupID {
				g.addGroup(schema.Member{GroupID: outer.GroupID, MemberID: inner.GroupID, Email: inner.Email, Type: schema.TypeGroup})
			}
		}
		if random.IntN(4) == 0 {
			g.closed[outer.GroupID] = true
		}
		if random.IntN(4) == 0 {
			g.Add(schema.Member{GroupID: outer.GroupID, Email: "guest@y", External: true})
			outsidersGroups = append(outsidersGroups, outer.GroupID)
		}
	}
	return g, groups, outsidersGroups
}

func TestUpwardsAndDownwardsAgree(t *testing.T) {
	keptOut := 0
	for seed := range uint64(500) {
		g, groups, outsidersGroups := tangle(rand.New(rand.NewPCG(seed, 1)))
		down := map[string]string{}
		for _, group := range groups {
			for m := range g.Members(group.GroupID) {
				if m.External && len(m.Via) > 0 {
					down[group.GroupID] = DescribePath(m.Via) + " " + m.KeptOutBy
					keptOut += min(1, len(m.KeptOutBy))
				}
			}
		}
		up := map[string]string{}
		for _, path := range g.Above(outsidersGroups...) {
			up[path.Group.GroupID] = path.String() + " " + path.KeptOutBy
		}
		if !maps.Equal(up, down) {
			t.Fatalf("seed %d: upwards %v, downwards %v", seed, up, down)
		}
	}
	if keptOut < 100 {
		t.Errorf("only %d were kept out, which shows nothing", keptOut)
	}
}

func TestAnOpenWayInBeatsAClosedOne(t *testing.T) {
	groups := []schema.Group{{GroupID: "top", Email: "top@x"}, {GroupID: "a", Email: "a@x"}, {GroupID: "b", Email: "b@x"}, {GroupID: "low", Email: "low@x"}}
	for closed, want := range map[string]string{"": "", "a": "", "low": "", "a b": "a@x", "top": "top@x"} {
		g := newGraph(nil, groups)
		for _, pair := range [][2]string{{"top", "a"}, {"top", "b"}, {"a", "low"}, {"b", "low"}} {
			g.addGroup(schema.Member{GroupID: pair[0], MemberID: pair[1], Type: schema.TypeGroup})
		}
		g.closed = map[string]bool{}
		for id := range strings.FieldsSeq(closed) {
			g.closed[id] = true
		}
		if top := g.Above("low")[2]; top.KeptOutBy != want {
			t.Errorf("with %q closed, %s is kept by %q; want %q", closed, top.Group.Email, top.KeptOutBy, want)
		}
	}
}

func TestALongPathIsShortened(t *testing.T) {
	for length, want := range map[int]string{
		2: "a > b", 9: "a > b > c > d > e > f > g > h > i", 12: "a > b > c > d > (4 more) > i > j > k > l",
	} {
		if got := DescribePath(strings.Split("abcdefghijkl", "")[:length]); got != want {
			t.Errorf("got %q; want %q", got, want)
		}
	}
}
