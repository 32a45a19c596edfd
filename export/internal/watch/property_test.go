package watch_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/internal/notify"
	"github.com/groupsnap/groupsnap/internal/effort"
	"github.com/groupsnap/groupsnap/schema"
)

var seeds = effort.Seeds(2, 3)

// move is someone's joining or leaving a group. Each person does each at most once.
type move struct {
	kind   schema.ChangeKind
	person string
}

// story is some days in a room, with the truth about them. Only the group 0vault is sensitive.
type story struct {
	*room
	random  *rand.Rand
	address string              // of 0vault
	nested  map[[2]string]bool  // by the outer and the inner group's name
	people  map[string][]string // by group
	counted map[move]bool       // whether the group was in 0vault at the time
	exposed map[string]bool     // who was in 0vault at some time, directly or not
	names   int

	outcomes map[export.Outcome]int
}

var nestings = [][2]string{{"vault", "team"}, {"team", "other"}, {"vault", "other"}}

func (s *story) reaches(group string) bool {
	return group == "vault" || slices.ContainsFunc(nestings, func(n [2]string) bool {
		return n[1] == group && s.nested[n] && s.reaches(n[0])
	})
}

func (s *story) addressOf(group string) string {
	if group == "vault" {
		return s.address
	}
	return group
}

func (s *story) edit() {
	group := []string{"vault", "vault", "team", "other"}[s.random.IntN(4)]
	s.names++
	s.soon()
	switch n := s.random.IntN(20); {
	case n == 0:
		address := fmt.Sprint("safe", s.names)
		s.rename("0vault", s.address, address)
		if s.address != "vault" {
			s.soon().Do("POST", "groups", `{"email":"`+fixture.Address(s.address)+`","name":"Reused"}`)
		}
		s.address = address
	case n < 4:
		edge := nestings[s.random.IntN(len(nestings))]
		if s.nested[edge] {
			s.Remove(s.addressOf(edge[0]), edge[1])
		} else {
			s.Add(s.addressOf(edge[0]), edge[1])
		}
		s.nested[edge] = !s.nested[edge]
	case n < 10 && len(s.people[group]) > 0:
		person := s.people[group][0]
		s.people[group] = s.people[group][1:]
		s.Remove(s.addressOf(group), person)
		s.counted[move{schema.MemberRemoved, person}] = s.reaches(group)
	default:
		person := fmt.Sprintf("p%d@partner.example", s.names)
		s.people[group] = append(s.people[group], person)
		s.Add(s.addressOf(group), person)
		s.counted[move{schema.MemberAdded, person}] = s.reaches(group)
	}
	for group, people := range s.people {
		for _, person := range people {
			s.exposed[person] = s.exposed[person] || s.reaches(group)
		}
	}
}

// step runs a look or a daily run, which may be lied to, refused or killed.
func (s *story) step(ifChanged bool) {
	ctx, kill := context.WithCancel(s.T.Context())
	defer kill()
	id := []string{"0vault", "0team", "0other"}[s.random.IntN(3)]
	var calls atomic.Int64
	var hasLied atomic.Bool
	switch n := s.random.IntN(20); n {
	case 0, 1:
		lie := listing(id, []string{"", ghost}[n])
		s.spoil(func(w http.ResponseWriter, r *http.Request) bool {
			return strings.HasSuffix(r.URL.Path, id+"/members") && !hasLied.Swap(true) && lie(w, r)
		})
	case 2:
		s.spoil(refusing(id + "/members"))
	case 3:
		last := 1 + s.random.Int64N(12)
		s.spoil(func(http.ResponseWriter, *http.Request) bool {
			if calls.Add(1) == last {
				kill()
			}
			return false
		})
	case 4:
		s.chat.IsDown.Store(!s.chat.IsDown.Load())
	}
	summary := s.run(ctx, ifChanged)
	s.outcomes[summary.Outcome]++
	s.spoil(nil)
	if summary.Snapshot != nil && s.random.IntN(10) == 0 { // as if it had died before it could store its list
		lists, _ := filepath.Glob(fmt.Sprintf("%s/state/watched/%06d-*", s.Config.Archive, summary.Snapshot.Snapshot))
		for _, list := range lists {
			expect.NoError(s.T, os.Remove(list))
		}
	}
}

func TestEveryChangeIsToldOnce(t *testing.T) {
	t.Parallel()
	for seed := range uint64(*seeds) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			s := &story{
				room: watchingVault(t), random: rand.New(rand.NewPCG(seed, 0)), address: "vault",
				nested: map[[2]string]bool{}, people: map[string][]string{}, counted: map[move]bool{},
				exposed: map[string]bool{}, outcomes: map[export.Outcome]int{},
			}
			// An even seed begins with a day that has a change before every look.
			const looksADay = 90
			for i := range 2 * looksADay {
				next := s.Now().Add(24 * time.Hour / looksADay)
				if seed%2 == 0 && i < looksADay || s.random.IntN(10) == 0 {
					s.edit()
				}
				s.wait(next.Sub(s.Now()))
				s.step(i%looksADay != looksADay/2)
			}
			s.chat.IsDown.Store(false)
			s.daily()
			s.looks(export.Unchanged)
			s.checkMessages()
			s.checkPace()
		})
	}
}

func (s *story) checkMessages() {
	told := map[move]int{}
	ids := map[string]bool{}
	for _, m := range s.chat.Messages() {
		if ids[m.ID] || strings.Contains(m.Text, "ghost") {
			s.T.Errorf("this is repeated or false:\n%s", m.Text)
		}
		ids[m.ID] = true
		for _, c := range m.Changes {
			s.checkChange(c, told)
		}
	}
	sensitive := 0
	for m, counts := range s.counted {
		if counts {
			sensitive++
		}
		if told[m] > 1 || counts && told[m] == 0 {
			s.T.Errorf("%v was told %d times", m, told[m])
		}
	}
	s.T.Logf("%d sensitive moves, %d messages, outcomes %v", sensitive, len(ids), s.outcomes)
}

func (s *story) checkChange(c notify.Change, told map[move]int) {
	if c.MemberType == schema.TypeGroup || c.MemberEmail == "" {
		for _, person := range c.People {
			if strings.HasSuffix(person, "partner.example") && !s.exposed[person] && !c.Possible {
				s.T.Errorf("%s never had access: %s", person, c)
			}
		}
		return
	}
	isTrue := s.counted[move{c.Kind, c.MemberEmail}]
	if c.Kind == schema.MemberTransient {
		isTrue = s.exposed[c.MemberEmail]
		told[move{schema.MemberAdded, c.MemberEmail}]++
		told[move{schema.MemberRemoved, c.MemberEmail}]++
	} else {
		told[move{c.Kind, c.MemberEmail}]++
	}
	if !isTrue && !c.Possible {
		s.T.Errorf("this is false: %s", c)
	}
}

func (s *story) checkPace() {
	all, err := s.History().All(s.T.Context())
	expect.NoError(s.T, err)
	var day []time.Time
	most := 0
	for _, snapshot := range all {
		if snapshot.IfChanged {
			day = append(day, snapshot.StartedAt)
			day = slices.DeleteFunc(day, func(t time.Time) bool { return snapshot.StartedAt.Sub(t) > 24*time.Hour })
			most = max(most, len(day))
		}
	}
	s.T.Logf("at most %d prompted snapshots in a day", most)
	if most > 50 {
		s.T.Fail()
	}
}
